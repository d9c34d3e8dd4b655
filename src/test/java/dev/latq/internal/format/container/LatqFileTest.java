package dev.latq.internal.format.container;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class LatqFileTest {
  @TempDir Path folder;

  private Path save(CodedMatrix matrix, boolean entropyCoded) {
    Path path = folder.resolve("matrix.latq");
    LatqFiles.save(path, "w", matrix, entropyCoded);
    return path;
  }

  private static void readAll(Path path) {
    try (LatqFile file = LatqFile.open(path)) {
      CodedMatrix matrix = file.matrix("w");
      matrix.read(0, matrix.header().rows());
    }
  }

  private static void assertSameRows(CodedRows found, CodedRows expected) {
    assertThat(Arrays.mismatch(found.digits(), expected.digits())).isEqualTo(-1);
    assertThat(Arrays.mismatch(found.indices(), expected.indices())).isEqualTo(-1);
    assertThat(found.means()).isEqualTo(expected.means());
    assertThat(found.scales()).isEqualTo(expected.scales());
  }

  @ParameterizedTest
  @CsvSource({
    "1, 1, 2, 0.5, true",
    "7, 100, 4, 0.5, false",
    "7, 100, 2, 0, true",
    "900, 1000, 5, 0.5, true",
    "900, 1000, 16, 0.8, true",
    "3, 900000, 9, 0.00001, true"
  })
  void givesBackAnyRunOfRows(int rows, int columns, int bank, double decay, boolean entropy) {
    RandomMatrix matrix = new RandomMatrix(rows, columns, bank, decay);
    try (LatqFile file = LatqFile.open(save(matrix, entropy))) {
      CodedMatrix read = file.matrix("w");
      assertThat(file.names()).containsExactly("w");
      assertThat(read.header().rowFormat()).isEqualTo(matrix.header().rowFormat());
      assertThat(read.header().steps()).isEqualTo(matrix.header().steps());
      assertThat(read.header().columnScales().codes())
          .isEqualTo(matrix.header().columnScales().codes());
      assertSameRows(read.read(0, rows), matrix.read(0, rows));
      assertSameRows(read.read(rows / 2, rows / 2), matrix.read(rows / 2, rows / 2));
      assertSameRows(read.read(rows - 1, 1), matrix.read(rows - 1, 1));
    }
  }

  @ParameterizedTest
  @CsvSource({"2, 0.05", "4, 0.6", "9, 0.3", "16, 0.9"})
  void codesIndicesWithinOnePercentOfTheirEntropy(int bank, double decay) {
    RandomMatrix matrix = new RandomMatrix(1000, 1024, bank, decay);
    try (LatqFile file = LatqFile.open(save(matrix, true))) {
      assertThat(file.tensor("w").bytes(Section.INDICES) / matrix.indexEntropyBytes())
          .isBetween(0.999, 1.01);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void noticesEveryChangedByteAndEveryTruncation(boolean entropy) throws IOException {
    Path path = save(new RandomMatrix(3, 20, 4, 0.5), entropy);
    byte[] good = Files.readAllBytes(path);
    try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
      for (int at = good.length - 1; at >= 0; at--) {
        // The second turns padding into a line feed, which leaves the JSON as it was.
        for (int flip : new int[] {1, ' ' ^ '\n', 0x80, 0}) {
          file.seek(at);
          file.write(good[at] ^ flip);
          if (flip != 0) {
            assertThatThrownBy(() -> readAll(path), "byte %d", at)
                .isInstanceOf(LatqException.class);
          }
        }
      }
      readAll(path);
      for (int length = good.length - 1; length >= 0; length--) {
        file.setLength(length);
        assertThatThrownBy(() -> readAll(path), "%d bytes", length)
            .isInstanceOf(LatqException.class);
      }
    }
  }

  /** Edits the header and makes its checksum right again. */
  private Path forge(String from, String to) throws IOException {
    Path path = save(new RandomMatrix(3, 20, 4, 0.5), false);
    String text = Files.readString(path, ISO_8859_1);
    assertThat(text).contains(from);
    byte[] bytes = text.replace(from, to).getBytes(ISO_8859_1);
    byte[] header = Arrays.copyOf(bytes, 8 + (bytes[0] & 0xff) + 256 * bytes[1]);
    Header.seal(header);
    System.arraycopy(header, 0, bytes, 0, header.length);
    return Files.write(path, bytes);
  }

  @Test
  void tellsANewerFileFromADamagedOne() throws IOException {
    Path path = forge("\"latq.version\":\"1\"", "\"latq.version\":\"9\"");
    assertThatThrownBy(() -> readAll(path))
        .hasMessageContainingAll("version 9", "upgrade")
        .hasMessageNotContaining("damaged");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "[3,20]|[4,20]",
        "[3,20]|[3,21]",
        "kept\\\":20|kept\\\":99",
        "code\\\":0|code\\\":1",
        "q\\\":6|q\\\":1",
        "q\\\":6|q\\\":9",
        "d3|d5",
        "[2,3,4,5]|[2,3,4,0]",
        "[2,3,4,5]|[2      ]",
        "w:means|w:meant",
        "entropy\\\":false|entropy\\\": true",
        "transposed\\\":false|transposed\\\": true",
        "transposed\\\":false|transposed\\\":1.234",
        "steps|stops"
      })
  void refusesWrongParametersUnderARightChecksum(String from, String to) throws IOException {
    Path path = forge(from, to);
    assertThatThrownBy(() -> readAll(path))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("damaged", "parameters of tensor 'w'");
  }

  @Test
  void refusesWrongSegmentsUnderRightCrcs() throws IOException {
    Path path = save(new RandomMatrix(9, 60, 4, 0.5), true);
    byte[] good = Files.readAllBytes(path);
    int segment;
    try (LatqFile file = LatqFile.open(path)) {
      segment = good.length - (int) file.tensor("w").bytes(Section.INDICES);
    }
    // A digit may be anything; the segment's length, a frequency and the state's top may not.
    for (int at : new int[] {segment - 1, segment, segment + 4, segment + 15}) {
      byte[] forged = good.clone();
      forged[at] ^= (byte) 0x80;
      assertThat(ContainerFuzzer.decodes(forged, path)).isEqualTo(at < segment);
    }
  }

  @Test
  void refusesANameThatASectionNeeds() {
    MatrixLayout matrix =
        new MatrixLayout(new RandomMatrix(3, 20, 4, 0.5).header().rowFormat(), 3, false, 0, false);
    List<TensorLayout> tensors =
        List.of(
            new TensorLayout("w", DType.F32, List.of(3L, 20L), matrix),
            new TensorLayout("w:columns", DType.U8, List.of(20L), null));
    assertThatThrownBy(() -> new FileLayout(folder, tensors, Map.of()))
        .hasMessageContainingAll("'w:columns'", "taken");
  }
}
