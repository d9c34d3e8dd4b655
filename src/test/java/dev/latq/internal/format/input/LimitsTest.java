package dev.latq.internal.format.input;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Files that ask for too much, opened in a JVM with a heap of 256 MB. */
@SuppressWarnings("ByteBufferBackingArray") // Inputs.buffer allocates whole arrays.
class LimitsTest {
  private static final String EMPTY = "{'dtype':'U8','shape':[0],'data_offsets':[0,0]}";

  @TempDir Path folder;
  private final List<String> files = new ArrayList<>();
  private final List<String> outcomes = new ArrayList<>();

  /** Prints a line for each file. */
  static final class Opener {
    public static void main(String[] paths) {
      for (String path : paths) {
        try (TensorFile file = TensorFiles.open(Path.of(path))) {
          System.out.println("opened " + file.tensors().size());
        } catch (LatqException e) {
          System.out.println(e.getMessage());
        }
      }
    }

    private Opener() {}
  }

  private Path expect(String outcome) {
    Path file = folder.resolve("file" + files.size());
    files.add(file.toString());
    outcomes.add(outcome);
    return file;
  }

  private void expect(String outcome, byte[] content) throws IOException {
    Files.write(expect(outcome), content);
  }

  /** A header of as many pieces as fit in the limit, up to {@code count}. */
  private void header(
      String outcome, String start, int count, IntFunction<String> piece, String end)
      throws IOException {
    Path file = expect(outcome);
    try (OutputStream out = new BufferedOutputStream(Files.newOutputStream(file))) {
      out.write(new byte[8]);
      long length = 0;
      for (int i = -1; i < count; i++) {
        byte[] bytes = (i < 0 ? start : piece.apply(i)).replace('\'', '"').getBytes(UTF_8);
        length += bytes.length;
        if (length + end.length() > Limits.HEADER_BYTES) {
          break;
        }
        out.write(bytes);
      }
      out.write(end.replace('\'', '"').getBytes(UTF_8));
    }
    try (RandomAccessFile patch = new RandomAccessFile(file.toFile(), "rw")) {
      patch.writeLong(Long.reverseBytes(patch.length() - 8));
    }
  }

  private static ByteBuffer gguf(long tensors, long keys) {
    return Inputs.buffer(1000).put(Inputs.latin1("GGUF")).putInt(3).putLong(tensors).putLong(keys);
  }

  private void pickle(String outcome, String program) throws IOException {
    expect(outcome, Inputs.checkpoint(Inputs.latin1("\200\2" + program + ".")));
  }

  private void safetensorsCases() throws IOException {
    int many = Integer.MAX_VALUE;
    String wide = "权" + "x".repeat(4000);
    String last = "'z':" + EMPTY + "}";
    header("opened 0", "{}", many, i -> " ".repeat(1000), "");
    header(
        "opened 250000", "{", 249_999, i -> "'model.layers." + i + ".weight':" + EMPTY + ",", last);
    header("number of tensors", "{", many, i -> "'" + i + "':" + EMPTY + ",", last);
    header("memory", "{", many, i -> "'" + i + wide + "':" + EMPTY + ",", last);
    header("over a limit", "{'__metadata__':{'a':'", many, i -> wide, "'}}");
    header(
        "memory",
        "{'__metadata__':{",
        3,
        i -> "'" + i + "':'" + wide.repeat(4990) + "',",
        "'z':''}}");
    header("over a limit", "{'a':{'b':", 1000, i -> "[", "");
    header("dimensions", "{'a':{'shape':[", 1000, i -> "1,", "1]}}");
    expect("header's size", Inputs.buffer(16).putLong(100_000_001).put((byte) '{').array());
  }

  private void ggufCases() throws IOException {
    expect("number of tensors", gguf(-1, 0).array());
    expect("length of a string", gguf(0, 1).putLong(1L << 40).array());
    expect(
        "length of an array", gguf(0, 1).putLong(0).putInt(9).putInt(0).putLong(1L << 40).array());
    ByteBuffer nested = gguf(0, 1).putLong(0).putInt(9);
    for (int i = 0; i < 40; i++) {
      nested.putInt(9).putLong(1);
    }
    expect("nesting", nested.array());
  }

  private void archiveCases() throws IOException {
    expect("header's size", Inputs.latin1("\223NUMPY\2\0\377\377\377\177{}"));
    byte[] bomb = Inputs.zip(Map.of("a.npy", new byte[1]));
    ByteBuffer patch = Inputs.buffer(bomb.length).put(bomb);
    expect("expanded size", patch.putInt(patch.getInt(bomb.length - 6) + 24, 0x7fffffff).array());
    pickle("pickle's size", "N".repeat(Limits.PICKLE_BYTES));
    for (String opcode : List.of("]", "(", "2", "\224", "\205", "Na")) {
      pickle("memory", "]" + opcode.repeat(15_000_000));
    }
    pickle("nesting", "N" + "\205".repeat(1000));
    pickle("memory", "N" + "2\206".repeat(31));
    // One element, repeated 2^40 times by strides of zero.
    pickle(
        "expanded size",
        "ctorch._utils\n_rebuild_tensor_v2\n((Nctorch\nFloatStorage\nU\0010tQK\0J\0\0\20\0002\206K\0002\206tR");
  }

  @Test
  void writesNoHeaderThatItCouldNotRead() {
    Map<String, String> metadata = Map.of("a", "x".repeat(Limits.STRING_CHARACTERS + 1));
    assertThatThrownBy(() -> new SafetensorsHeader(List.of(), metadata))
        .hasMessageContaining("the length of a metadata value");
  }

  @Test
  void refusesWithinASmallHeap() throws Exception {
    safetensorsCases();
    ggufCases();
    archiveCases();
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    List<String> command = new ArrayList<>(List.of(java, "-Xmx256m", "-XX:+UseSerialGC"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), Opener.class.getName()));
    command.addAll(files);
    Path errors = folder.resolve("errors");
    Process process = new ProcessBuilder(command).redirectError(errors.toFile()).start();
    List<String> lines =
        new String(process.getInputStream().readAllBytes(), UTF_8).lines().toList();
    assertThat(process.waitFor()).as("%s%n%s", lines, Files.readString(errors)).isZero();
    assertThat(lines).zipSatisfy(outcomes, (line, outcome) -> assertThat(line).contains(outcome));
  }
}
