package dev.latq;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The NumPy reader's tests go through the same files. */
class InvalidFilesTest {
  private static final Path FOLDER = Path.of("test-data", "invalid");

  private static List<Path> filesIn(Path folder) throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files.filter(Files::isRegularFile).sorted().toList();
    }
  }

  static List<Path> invalid() throws IOException {
    return filesIn(FOLDER);
  }

  static List<Path> valid() throws IOException {
    return filesIn(FOLDER.resolve("valid"));
  }

  private static QuantizedMatrix read(Path file) {
    try (QuantizedModel model = QuantizedModel.open(file)) {
      return model.matrix("w");
    }
  }

  @ParameterizedTest
  @MethodSource("invalid")
  void refusesAsDamaged(Path file) {
    assertThatThrownBy(() -> read(file))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining(file.toString())
        .message()
        .containsAnyOf("damaged", "unknown dtype")
        .doesNotContain("match its");
  }

  @ParameterizedTest
  @MethodSource("valid")
  void takesWhatTheyWereMadeFrom(Path file) {
    assertThat(read(file).columns()).isEqualTo(16);
  }
}
