package dev.latq;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.cli.Main;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Each folder of test-data/golden holds files of one format version, which are never written again.
 * A line of its options.txt names one, and gives the options that made it from source.safetensors.
 */
class GoldenFilesTest {
  private static final Path GOLDEN = Path.of("test-data/golden");

  /**
   * What today's encoder makes of each line. A better encoder changes these, and no golden file.
   */
  private static final Path DIGESTS = Path.of("test-data/encoded.sha256");

  @TempDir Path folder;

  static List<Arguments> lines() throws IOException {
    List<Arguments> lines = new ArrayList<>();
    try (Stream<Path> versions = Files.list(GOLDEN)) {
      for (Path version : versions.sorted().toList()) {
        for (String line : Files.readAllLines(version.resolve("options.txt"))) {
          List<String> words = List.of(line.split(" ", -1));
          lines.add(Arguments.of(version, words.get(0), words.subList(1, words.size())));
        }
      }
    }
    return lines;
  }

  @ParameterizedTest
  @MethodSource("lines")
  void decodesAsItAlwaysDid(Path version, String name) {
    Path out = folder.resolve("out.safetensors");
    run("dequantize", version.resolve(name + ".latq"), out, List.of("--dtype", "f32"));
    assertThat(out).hasSameBinaryContentAs(version.resolve(name + ".expected.safetensors"));
  }

  @ParameterizedTest
  @MethodSource("lines")
  void encodesToTheSameBytes(Path version, String name, List<String> options) throws Exception {
    List<String> words = new ArrayList<>(options);
    words.replaceAll(
        word -> word.endsWith(".safetensors") ? version.resolve(word).toString() : word);
    Path out = folder.resolve("out.latq");
    run("quantize", version.resolve("source.safetensors"), out, words);
    byte[] digest =
        MessageDigest.getInstance("SHA-256").digest(withoutProvenance(Files.readAllBytes(out)));
    assertThat(
            HexFormat.of().formatHex(digest) + "  " + version.getFileName() + "/" + name + ".latq")
        .isIn(Files.readAllLines(DIGESTS));
  }

  /** So that a file has one digest in every release that codes it alike. */
  private static byte[] withoutProvenance(byte[] file) {
    int end = Long.BYTES + ByteBuffer.wrap(file).order(ByteOrder.LITTLE_ENDIAN).getInt();
    String text = new String(file, StandardCharsets.ISO_8859_1);
    String header =
        text.substring(Long.BYTES, end)
            .stripTrailing()
            .replaceAll("\"latq\\.(made\\.\\w+|checksum)\":\"[^\"]*\",", "");
    return (header + text.substring(end)).getBytes(StandardCharsets.ISO_8859_1);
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
