package dev.latq.internal.batch.run;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.format.container.StoredTensor.Piece;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.matrix.Steps;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/**
 * Notes each finished tensor, so that a later run can go on after it. It is never synced: each line
 * has a CRC and holds those of the data, so whatever a crash tears is noticed and done again.
 *
 * <p>A line is integers: the job's fingerprint, the tensor's number in the job, the bits of its
 * error, its three steps, a size and a CRC per piece, and the line's own CRC.
 */
public final class Journal {
  private static final int FIRST_STEP = 3;
  private static final int FIRST_PIECE = 6;

  /** A written tensor, and the encoder's estimate of its error. */
  public record Entry(StoredTensor tensor, double relativeError) {}

  private final Path path;
  private final long fingerprint;
  private final Map<Long, long[]> lines = new HashMap<>();
  private boolean foreign;

  Journal(Path path, long fingerprint) throws IOException {
    this.path = path;
    this.fingerprint = fingerprint;
    for (String line :
        Files.exists(path) ? Files.readAllLines(path, ISO_8859_1) : List.<String>of()) {
      String body = line.substring(0, Math.max(0, line.lastIndexOf(' ')));
      if (!body.isEmpty() && line.equals(sealed(body))) {
        long[] numbers = Arrays.stream(body.split(" ", -1)).mapToLong(Long::parseLong).toArray();
        if (numbers[0] == fingerprint) {
          lines.put(numbers[1], numbers);
        } else {
          foreign = true;
        }
      }
    }
  }

  /** Whether it tells of work on another input, or with other options. */
  boolean isForeign() {
    return foreign;
  }

  int size() {
    return lines.size();
  }

  @Nullable Entry find(long number, TensorLayout layout) {
    long[] line = lines.get(number);
    if (line == null) {
      return null;
    }
    List<Piece> pieces = new ArrayList<>();
    for (int i = FIRST_PIECE; i < line.length; i += 2) {
      pieces.add(new Piece(line[i], (int) line[i + 1]));
    }
    Steps steps =
        layout.matrix() == null
            ? null
            : new Steps(line[FIRST_STEP], line[FIRST_STEP + 1], line[FIRST_STEP + 2]);
    return new Entry(new StoredTensor(layout, steps, pieces), Double.longBitsToDouble(line[2]));
  }

  void add(long number, Entry entry) throws IOException {
    List<Long> line = new ArrayList<>();
    line.addAll(List.of(fingerprint, number, Double.doubleToLongBits(entry.relativeError)));
    Steps steps = entry.tensor.steps();
    line.addAll(
        steps == null
            ? List.of(0L, 0L, 0L)
            : List.of(steps.plain(), steps.unbiased(), steps.mmse()));
    entry.tensor.pieces().forEach(piece -> line.addAll(List.of(piece.bytes(), (long) piece.crc())));
    // The line end comes first, to close a line that a crash has torn.
    String text =
        "\n" + sealed(line.stream().map(String::valueOf).collect(Collectors.joining(" ")));
    Files.writeString(path, text, ISO_8859_1, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
  }

  private static String sealed(String body) {
    CRC32 crc = new CRC32();
    crc.update(body.getBytes(ISO_8859_1));
    return body + " " + crc.getValue();
  }
}
