package dev.latq.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

@EnabledOnOs(OS.LINUX)
class PipeTest {
  private static ProcessBuilder inspect() {
    return new ProcessBuilder(
        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
        "-cp",
        System.getProperty("java.class.path"),
        Main.class.getName(),
        "inspect",
        "--json",
        "test-data/golden/v1/default.latq");
  }

  @Test
  void aReaderThatHasHadEnoughIsNoError() throws IOException, InterruptedException {
    Process process = inspect().start();
    process.getInputStream().close();
    assertThat(process.getErrorStream()).isEmpty();
    assertThat(process.waitFor()).isZero();
  }

  @Test
  void aFullDiskIsOne() throws IOException, InterruptedException {
    Process process = inspect().redirectOutput(new File("/dev/full")).start();
    assertThat(new String(process.getErrorStream().readAllBytes(), UTF_8))
        .contains("cannot be written");
    assertThat(process.waitFor()).isOne();
  }
}
