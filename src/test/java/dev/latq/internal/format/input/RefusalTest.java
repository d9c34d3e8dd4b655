package dev.latq.internal.format.input;

import static dev.latq.internal.format.Inputs.entry;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each bad file gets a message with its name and the cause. */
class RefusalTest {
  @TempDir Path folder;

  private static void assertRefused(Path file, String cause) {
    assertThatThrownBy(
            () -> {
              try (TensorFile opened = TensorFiles.open(file)) {
                opened.tensors().forEach(Inputs::content);
              }
            })
        .isInstanceOf(LatqException.class)
        .hasMessageStartingWith(file.toString())
        .hasMessageContaining(cause);
  }

  private void assertRefused(byte[] content, String cause) throws IOException {
    assertRefused(Files.write(folder.resolve("model"), content), cause);
  }

  @ParameterizedTest
  @CsvSource({
    "objects.npy, pickled Python objects",
    "records.npy, records",
    "q4_k.gguf, 'already quantized, with ggml''s Q4_K'",
    "legacy.pt, before PyTorch 1.6",
    "sparse.pt, _rebuild_sparse_tensor",
    "storage.pt, only Python can rebuild",
    "expected, a folder",
    "absent, no such file"
  })
  void saysWhatAStoredFileIs(String name, String cause) {
    assertRefused(Inputs.FOLDER.resolve(name), cause);
  }

  @Test
  void saysWhatWasDownloadedInstead() throws IOException {
    assertRefused(
        Inputs.latin1("version https://git-lfs.github.com/spec/v1\nsize 5\n"), "git lfs pull");
    assertRefused(Inputs.latin1("\357\273\277\n<!DOCTYPE html><html>"), "HTML");
    assertRefused(Inputs.latin1("{\"error\": \"not found\"}"), "JSON");
    assertRefused(new byte[0], "empty");
    assertRefused(new byte[4096], "unfinished download");
    assertRefused(Inputs.zip(Map.of("notes.txt", new byte[1])), "Unpack it");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"fp8.safetensors", "version2.npy", "model.gguf", "deflated.npz", "lone.pt"})
  void noticesEveryTruncation(String name) throws IOException {
    byte[] whole = Inputs.stored(name);
    // GGUF pads its last tensor, here by 16 bytes that hold nothing.
    int needed = whole.length - (name.endsWith(".gguf") ? 16 : 0);
    for (int length = 1; length < needed; length += length < 40 ? 1 : 7) {
      assertRefused(Arrays.copyOf(whole, length), "truncated");
    }
    boolean zip = whole[0] == 'P' && whole[1] == 'K';
    assertRefused(Arrays.copyOf(whole, needed - 5), zip ? "directory" : "5 bytes are missing");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {'a':{'dtype':'U8','shape':[2],'data_offsets':[1,3]}} | 3 | follows a hole
          {'a':{'dtype':'U8','shape':[2],'data_offsets':[0,2]}} | 3 | 1 bytes follow
          {'a':{'dtype':'U8','shape':[3],'data_offsets':[0,2]}} | 2 | needs 3 bytes
          {'a':{'dtype':'U8','shape':[-1],'data_offsets':[0,2]}} | 2 | impossible
          {'a':{'dtype':'U8','shape':[2.0],'data_offsets':[0,2]}} | 2 | must be integers
          {'a':{'dtype':'U8','shape':[4294967296,4294967296],'data_offsets':[0,0]}} | 0 | impossible
          {'a':{'dtype':'F4','shape':[3],'data_offsets':[0,2]}} | 2 | inside a byte
          {'a':{'dtype':'F128','shape':[],'data_offsets':[0,16]}} | 16 | unknown dtype 'F128'
          {'a':{'dtype':'U8','dtype':'I8','shape':[],'data_offsets':[0,1]}} | 1 | dtype twice
          {'a\\u001b[2J':{'dtype':'U8'}} | 0 | 'a\\u001b[2J' needs a dtype
          {'__metadata__':{'a':1}} | 0 | must be strings
          {'__metadata__':{'a':'1','a':'2'}} | 0 | occurs twice
          {}{} | 0 | goes on after
          {'a': | 0 | invalid
          """)
  void holdsSafetensorsToItsRules(String json, int dataBytes, String cause) throws IOException {
    assertRefused(Inputs.safetensors(json, dataBytes), cause);
  }

  @Test
  void refusesOverlapsAndRepeatedNames() throws IOException {
    String two =
        "{'a':{'dtype':'U8','shape':[],'data_offsets':[0,1]},'%s':{'dtype':'U8','shape':[],'data_offsets':%s}}";
    assertRefused(Inputs.safetensors(two.formatted("b", "[0,1]"), 1), "overlaps");
    assertRefused(Inputs.safetensors(two.formatted("a", "[1,2]"), 2), "occurs twice");
  }

  @ParameterizedTest
  @CsvSource({
    "l.qweight, I32, l.scales, GPTQ or AWQ",
    "l.weight, U8, l.weight.absmax, bitsandbytes",
    "l.weight, I8, l.SCB, bitsandbytes",
    "l.weight, I8, l.weight_scale, I8 codes and scales",
    "l.up_blocks, U8, l.up_scales, U8 codes and scales",
    "l.mlp1_weight.blocks, U8, l.mlp1_weight.scales, U8 codes and scales",
    "l.weight_int4, U8, l.weight_scale, U8 codes and scales",
    "l.weight.bytes, I8, l.scale, I8 codes and scales",
    "l.packed_weight, I32, l.scales, I32 codes and scales",
    "l.codes, I16, l.scales, I16 codes and scales",
    "l._weight_qdata, I8, l._weight_scale, torchao",
    "l.weight._data, F8_E4M3, l.weight._scale, quanto"
  })
  void refusesQuantizedModels(String codes, DType type, String scales, String method)
      throws IOException {
    Path file =
        Inputs.write(folder.resolve("m"), entry(codes, type, 4, 4), entry(scales, DType.F16, 4));
    assertRefused(file, "already quantized, with " + method);
  }

  @Test
  void refusesFp8ScalesThatDoNotFit() throws IOException {
    assertRefused(
        Inputs.write(
            folder.resolve("m"),
            entry("weight", DType.F8_E4M3, 12, 4),
            entry("weight_scale", DType.F32, 3)),
        "do not fit");
  }

  @Test
  void namesAMissingGgufPart() throws IOException {
    String name = "split-00001-of-00002.gguf";
    Path first = Files.write(folder.resolve(name), Inputs.stored(name));
    assertThatThrownBy(() -> TensorFiles.open(first))
        .hasMessageContaining("split-00002-of-00002.gguf: this shard is missing");
    Files.copy(first, folder.resolve("split-00002-of-00002.gguf"));
    assertThatThrownBy(() -> TensorFiles.open(first)).hasMessageContaining("not part 2 of 2");
    assertRefused(Inputs.stored(name), "does not lead to the others");
  }

  @ParameterizedTest
  @CsvSource({
    "safetensors, fp8.safetensors",
    "npy, version3.npy",
    "npz, stored.npz",
    "gguf, imatrix.gguf",
    "pytorch, protocol5.pt"
  })
  void failsOnlyWithAMessageWhenBytesChange(String parser, String name) throws IOException {
    byte[] whole = Inputs.stored(name);
    Path file = folder.resolve("changed");
    assertThat(InputFuzzer.accepts(parser, whole, file)).isTrue();
    Random random = new Random(3);
    int refused = 0;
    for (int trial = 0; trial < 400; trial++) {
      byte[] changed = whole.clone();
      changed[random.nextInt(changed.length)] = (byte) random.nextInt();
      refused += InputFuzzer.accepts(parser, changed, file) ? 0 : 1;
    }
    assertThat(refused).isPositive();
  }

  @Test
  void checksWhatItInflates() throws IOException {
    byte[] zip = Inputs.zip(Map.of("a.npy", Inputs.stored("version1.npy")));
    int directory = Inputs.buffer(zip.length).put(zip).getInt(zip.length - 6);
    zip[directory + 16] ^= 1;
    assertRefused(zip, "fails its checksum");
  }

  @ParameterizedTest
  @CsvSource({"stored.npz, NUMPY, 130", "arrays.pt, rate, 0", "lone.pt, data/0F, 75"})
  void checksStoredMembers(String name, String landmark, int distance) throws IOException {
    byte[] zip = Inputs.stored(name);
    zip[new String(zip, ISO_8859_1).indexOf(landmark) + distance] ^= 1;
    assertRefused(zip, "fails its checksum");
  }

  @Test
  void numbersKeysThatAreObjects() throws IOException {
    String entry =
        "ca\nb\n)Rctorch._utils\n_rebuild_tensor_v2\n((U\7storagectorch\nFloatStorage\nU\0010U\3cpuK\60tQK\0K\6\205K\1\205tRs";
    Path path =
        Files.write(
            folder.resolve("keys"),
            Inputs.checkpoint(Inputs.latin1("\200\2}" + entry.repeat(2) + ".")));
    try (TensorFile file = TensorFiles.open(path)) {
      assertThat(file.tensors()).extracting(Tensor::name).containsExactly("0", "1");
    }
  }

  @Test
  void keepsAViewInsideItsStorage() throws IOException {
    String pickle =
        "\200\2ctorch._utils\n_rebuild_tensor_v2\n((U\7storagectorch\nFloatStorage\nU\0010U\3cpuK\60tQ"
            + "K%cK\6K\10\206K\10K\1\206tR.";
    Path fits =
        Files.write(folder.resolve("fits"), Inputs.checkpoint(Inputs.latin1(pickle.formatted(0))));
    try (TensorFile file = TensorFiles.open(fits)) {
      assertThat(file.tensors().get(0).shape()).containsExactly(6L, 8L);
    }
    assertRefused(Inputs.checkpoint(Inputs.latin1(pickle.formatted(1))), "leaves its storage");
  }
}
