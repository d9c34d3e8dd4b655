package dev.latq.internal.device.opencl;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** The compiler, outside any driver. */
record Clang(int status, String output) {
  static Clang run(Path file, String options) {
    try {
      List<String> command = new ArrayList<>(List.of(newest(), file.toString()));
      command.addAll(List.of(options.split(" ", -1)));
      Process clang = new ProcessBuilder(command).redirectErrorStream(true).start();
      String output = new String(clang.getInputStream().readAllBytes(), UTF_8);
      return new Clang(clang.onExit().join().exitValue(), output);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static Clang run(Path folder, String source, String options) {
    try {
      return run(
          Files.writeString(Files.createTempFile(folder, "program", ".cl"), source), options);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  String assembly() {
    assertThat(status).as(output).isZero();
    return output;
  }

  /** It can read libclc's bitcode of any older version. */
  private static String newest() throws IOException {
    try (java.util.stream.Stream<Path> programs = Files.list(Path.of("/usr/bin"))) {
      return programs
          .map(Path::toString)
          .filter(name -> name.matches(".*/clang-\\d\\d"))
          .max(Comparator.naturalOrder())
          .orElseThrow(() -> new AssertionError("clang is not installed"));
    }
  }
}
