package dev.latq.internal.batch.plan;

import dev.latq.LatqException;
import dev.latq.Scheme;
import dev.latq.internal.batch.Part;
import dev.latq.internal.batch.hub.HubName;
import dev.latq.internal.format.Version;
import dev.latq.internal.format.container.Provenance;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * All that a user can ask of a quantization, for the command line and the library alike. A method
 * throws IllegalArgumentException for a value that is wrong whatever the input.
 */
public final class QuantizeOptions {
  public record BitsFor(Glob glob, double bits) {}

  public static final int USUAL_CALIBRATION_TOKENS = 16384;
  public static final int FEWEST_CALIBRATION_TOKENS = 256;
  private static final int MOST_CALIBRATION_TOKENS = 1 << 20;

  /** The input's name, which stays when a download takes its place. */
  private final String source;

  public Path input;
  public final Path output;
  final List<Glob> keep = new ArrayList<>();
  final List<BitsFor> bitsFor = new ArrayList<>();
  final List<Glob> transpose = new ArrayList<>();
  Scheme scheme = Scheme.bits(Scheme.DEFAULT_BITS);
  OptionalLong size = OptionalLong.empty();
  public Part part = Part.WHOLE;
  public @Nullable Path calibration;
  public boolean calibrate;
  public @Nullable Path calibrationText;
  public int calibrationTokens = USUAL_CALIBRATION_TOKENS;
  public @Nullable Path report;
  public boolean force;

  public QuantizeOptions(Path input, Path output) {
    this.input = input;
    this.output = output;
    source =
        HubName.of(input)
            .or(() -> HubName.ofSnapshot(input))
            .map(HubName::toString)
            .orElseGet(() -> nameOf(input));
  }

  private static String nameOf(Path path) {
    return Objects.toString(path.toAbsolutePath().normalize().getFileName(), "");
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

  public void calibrationText(Path file) {
    calibrate = true;
    calibrationText = file;
  }

  public void calibrationTokens(int tokens) {
    if (tokens < FEWEST_CALIBRATION_TOKENS || tokens > MOST_CALIBRATION_TOKENS) {
      throw new IllegalArgumentException(
          "calibrating takes from %s to %s tokens, not %s"
              .formatted(FEWEST_CALIBRATION_TOKENS, MOST_CALIBRATION_TOKENS, tokens));
    }
    calibrate = true;
    calibrationTokens = tokens;
  }

  public boolean hasSize() {
    return size.isPresent();
  }

  /** Refuses what does not go with calibrating, whatever the input. */
  public void requireConsistent() {
    if (calibrate && calibration != null) {
      throw new LatqException(
          "--calibrate makes its own calibration, and --calibration reads one. Give one of them.");
    } else if (calibrate && part.count() > 1) {
      throw new LatqException(
          "--calibrate takes the layers in order, so --part cannot divide it. Leave out --part, or"
              + " write a file with 'latq calibrate' and give it to each part with --calibration.");
    }
  }

  /** All that decides the output's bytes. */
  Provenance provenance() {
    StringBuilder words = new StringBuilder(scheme.toString());
    if (size.isPresent()) {
      words =
          new StringBuilder(
              scheme.toString().replaceFirst(", [^,]*", ", rates by --size " + size.getAsLong()));
    }
    for (BitsFor rule : bitsFor) {
      words.append(" --bits-for '" + rule.glob + "=" + rule.bits + "'");
    }
    for (Glob glob : keep) {
      words.append(" --keep '" + glob + "'");
    }
    for (Glob glob : transpose) {
      words.append(" --transpose '" + glob + "'");
    }
    String calibrated = calibration == null ? "none" : "the file " + nameOf(calibration);
    if (calibrate) {
      calibrated =
          "layer by layer, on up to %s tokens of %s"
              .formatted(
                  calibrationTokens,
                  calibrationText == null ? "the model's own text" : nameOf(calibrationText));
    }
    return new Provenance(Version.NUMBER, source, words.toString(), calibrated);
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
