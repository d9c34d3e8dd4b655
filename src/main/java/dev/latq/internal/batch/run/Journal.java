package dev.latq.internal.batch.run;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.format.container.StoredTensor.Piece;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.matrix.UnitSizes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.zip.CRC32;

/**
 * Notes each coded tensor under its {@link Fingerprint}, so that a later run need not code it
 * again, whatever else has changed. It is never synced: each line has a CRC and holds those of the
 * data, so whatever a crash tears is noticed and done again.
 *
 * <p>A line is integers, and last its own CRC. Two integers open an attempt: its number and its
 * job's fingerprint. A tensor's line holds its fingerprint, the attempt, its file's number, its
 * offset there, the bits of its error, the sum of its values, its three steps, and a size and a CRC
 * per piece.
 */
final class Journal {
  private static final int FIRST_STEP = 6;
  private static final int FIRST_PIECE = 9;

  /** A written tensor, and the encoder's estimate of its error. */
  record Entry(StoredTensor tensor, double relativeError) {}

  /** Where an attempt has written a tensor. */
  record Place(long attempt, int target, long offset) {}

  /** A line of a tensor, with the checksum of its weights and its calibration. */
  record Line(Entry entry, long values, Place place) {}

  private final Path path;
  private final Map<Long, List<long[]>> lines = new HashMap<>();
  private long attempt;
  private long job;

  Journal(Path path) throws IOException {
    this.path = path;
    for (String line :
        Files.exists(path) ? Files.readAllLines(path, ISO_8859_1) : List.<String>of()) {
      String body = line.substring(0, Math.max(0, line.lastIndexOf(' ')));
      if (!body.isEmpty() && line.equals(sealed(body))) {
        long[] numbers = Arrays.stream(body.split(" ", -1)).mapToLong(Long::parseLong).toArray();
        if (numbers.length == 2) {
          attempt = numbers[0];
          job = numbers[1];
        } else if (attempt > 0) {
          lines.computeIfAbsent(numbers[0], key -> new ArrayList<>()).add(0, numbers);
        }
      }
    }
  }

  /** The number of the last attempt, from 1; 0 if there is none. */
  long attempt() {
    return attempt;
  }

  boolean isOf(long fingerprint) {
    return attempt > 0 && job == fingerprint;
  }

  void beginAttempt(long fingerprint) throws IOException {
    job = fingerprint;
    append(List.of(++attempt, job));
  }

  /** The number of tensors that earlier runs finished. */
  int size() {
    return lines.size();
  }

  /** The places of a tensor, the latest first. */
  List<Line> find(long fingerprint, TensorLayout layout) {
    return lines.getOrDefault(fingerprint, List.of()).stream()
        .map(line -> parse(line, layout))
        .toList();
  }

  private static Line parse(long[] line, TensorLayout layout) {
    List<Piece> pieces = new ArrayList<>();
    for (int i = FIRST_PIECE; i + 1 < line.length; i += 2) {
      pieces.add(new Piece(line[i], (int) line[i + 1]));
    }
    UnitSizes steps = new UnitSizes(line[FIRST_STEP], line[FIRST_STEP + 1], line[FIRST_STEP + 2]);
    return new Line(
        new Entry(new StoredTensor(layout, steps, pieces), Double.longBitsToDouble(line[4])),
        line[5],
        new Place(line[1], (int) line[2], line[3]));
  }

  void add(long fingerprint, Entry entry, long values, Place place) throws IOException {
    UnitSizes steps = Objects.requireNonNull(entry.tensor.steps());
    List<Long> line = new ArrayList<>();
    line.addAll(List.of(fingerprint, place.attempt, (long) place.target, place.offset));
    line.addAll(List.of(Double.doubleToLongBits(entry.relativeError), values));
    line.addAll(List.of(steps.plain(), steps.unbiased(), steps.mmse()));
    entry.tensor.pieces().forEach(piece -> line.addAll(List.of(piece.bytes(), (long) piece.crc())));
    append(line);
  }

  private void append(List<Long> line) throws IOException {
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
