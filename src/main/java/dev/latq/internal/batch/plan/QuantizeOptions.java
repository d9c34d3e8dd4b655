package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.batch.Part;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * All that a user can ask of a quantization, for the command line and the library alike. A method
 * throws IllegalArgumentException for a value that is wrong whatever the input.
 */
public final class QuantizeOptions {
  public record BitsFor(Glob glob, double bits) {}

  public Path input;
  public final Path output;
  final List<Glob> keep = new ArrayList<>();
  final List<BitsFor> bitsFor = new ArrayList<>();
  final List<Glob> transpose = new ArrayList<>();
  Scheme scheme = Scheme.bits(Scheme.DEFAULT_BITS);
  OptionalLong size = OptionalLong.empty();
  public Part part = Part.WHOLE;
  public @Nullable Path calibration;
  public @Nullable Path report;
  public boolean force;

  public QuantizeOptions(Path input, Path output) {
    this.input = input;
    this.output = output;
  }

  public void scheme(Scheme scheme) {
    this.scheme = scheme;
  }

  public void size(long bytes) {
    if (bytes < 1) {
      throw new IllegalArgumentException("the size must be at least 1 byte, but is " + bytes);
    }
    size = OptionalLong.of(bytes);
  }

  /** Takes a size such as "47MB". */
  public void size(String text) {
    size(ByteSize.parse("--size", text));
  }

  public void keep(String glob) {
    keep.add(new Glob(glob));
  }

  public void bitsFor(String glob, double bits) {
    bitsFor.add(new BitsFor(new Glob(glob), Scheme.bits(bits).bits()));
  }

  public void transpose(String glob) {
    transpose.add(new Glob(glob));
  }

  public void part(int index, int count) {
    part = new Part(index, count);
  }

  public void calibration(Path file) {
    calibration = file;
  }

  public void report(Path file) {
    if (!hasExtension(file, ".json") && !hasExtension(file, ".html")) {
      throw new IllegalArgumentException("a report's name must end in .json or .html: " + file);
    }
    report = file;
  }

  public void force(boolean force) {
    this.force = force;
  }

  public static boolean hasExtension(Path file, String extension) {
    return file.toString().toLowerCase(Locale.ROOT).endsWith(extension);
  }
}
