package dev.latq;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.cli.Main;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Files of format version 1. They are never written again: each line of options.txt names one. */
class GoldenFilesTest {
  private static final Path GOLDEN = Path.of("test-data/golden/v1");

  @TempDir Path folder;

  static List<String> lines() throws IOException {
    return Files.readAllLines(GOLDEN.resolve("options.txt"));
  }

  @ParameterizedTest
  @MethodSource("lines")
  void decodesAsItAlwaysDid(String line) {
    String name = line.split(" ", -1)[0];
    Path out = folder.resolve("out.safetensors");
    run("dequantize", GOLDEN.resolve(name + ".latq"), out, List.of("--dtype", "f32"));
    assertThat(out).hasSameBinaryContentAs(GOLDEN.resolve(name + ".expected.safetensors"));
  }

  @ParameterizedTest
  @MethodSource("lines")
  void encodesToTheSameBytes(String line) {
    List<String> words = new ArrayList<>(List.of(line.split(" ", -1)));
    String name = words.remove(0);
    words.replaceAll(
        word -> word.endsWith(".safetensors") ? GOLDEN.resolve(word).toString() : word);
    Path out = folder.resolve("out.latq");
    run("quantize", GOLDEN.resolve("source.safetensors"), out, words);
    assertThat(out).hasSameBinaryContentAs(GOLDEN.resolve(name + ".latq"));
  }

  private static void run(String command, Path in, Path out, List<String> options) {
    List<String> words =
        new ArrayList<>(
            List.of(command, in.toString(), out.toString(), "--device", "cpu", "--quiet"));
    words.addAll(options);
    PrintStream nowhere = new PrintStream(OutputStream.nullOutputStream());
    assertThat(Main.run(words.toArray(String[]::new), nowhere, System.err)).isZero();
  }
}
