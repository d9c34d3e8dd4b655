package dev.latq.internal.format.input;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.Resources;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.numpy.NpyHeader;
import dev.latq.internal.format.safetensors.SafetensorsHeader;
import dev.latq.internal.format.zip.ZipArchive;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Files from each format's own Python package, against what that package says they hold. */
class FormatsTest {
  @TempDir Path folder;

  static List<String> inputs() throws IOException {
    try (Stream<Path> files = Files.list(Inputs.FOLDER.resolve("expected"))) {
      return files
          .map(f -> f.getFileName().toString().replaceFirst("\\.safetensors$", ""))
          .sorted()
          .toList();
    }
  }

  @ParameterizedTest
  @MethodSource("inputs")
  void givesTheSameTensorsAsPython(String name) {
    Random random = new Random(1);
    try (TensorFile found = TensorFiles.open(Inputs.FOLDER.resolve(name));
        TensorFile expected =
            TensorFiles.open(Inputs.FOLDER.resolve("expected/" + name + ".safetensors"))) {
      assertThat(found.tensors().stream().map(Tensor::toString))
          .isNotEmpty()
          .containsExactlyInAnyOrderElementsOf(
              expected.tensors().stream().map(Tensor::toString).toList());
      for (Tensor tensor : found.tensors()) {
        byte[] bytes = Inputs.content(expected.find(tensor.name()).orElseThrow());
        assertThat(Inputs.content(tensor)).as(tensor.name()).isEqualTo(bytes);
        for (int trial = 0; trial < 20; trial++) {
          int from = random.nextInt(bytes.length + 1);
          byte[] part = new byte[random.nextInt(bytes.length - from + 1)];
          ByteBuffer direct = ByteBuffer.allocateDirect(3 + part.length).position(3);
          tensor.read(from, direct);
          assertThat(direct.hasRemaining()).isFalse();
          direct.get(3, part);
          assertThat(part)
              .as(tensor.name())
              .isEqualTo(Arrays.copyOfRange(bytes, from, from + part.length));
        }
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"model.gguf", "big-endian.gguf", "split-00002-of-00002.gguf"})
  void keepsGgufMetadataWithItsTypes(String name) {
    try (TensorFile file = TensorFiles.open(Inputs.FOLDER.resolve(name))) {
      Map<String, String> found = new HashMap<>(file.metadata());
      found.remove("gguf.general.alignment");
      found.replaceAll((key, json) -> json.replace('"', '\''));
      assertThat(found)
          .isEqualTo(
              Map.of(
                  "gguf.general.architecture", "{'type':'STRING','value':'llama'}",
                  "gguf.epsilon", "{'type':'FLOAT32','value':1.0E-5}",
                  "gguf.largest", "{'type':'UINT64','value':18446744073709551615}",
                  "gguf.tokens",
                      "{'type':'ARRAY','value':{'type':'STRING','items':['a','é\\'\\n']}}",
                  "gguf.bytes",
                      "{'type':'ARRAY','value':{'type':'STRING','items':[{'base64':'/w=='}]}}",
                  "gguf.nested",
                      "{'type':'ARRAY','value':{'type':'ARRAY','items':[{'type':'INT32','items':[1,-2]},{'type':'INT32','items':[3]}]}}"));
      assertThat(file.files()).hasSize(name.startsWith("split") ? 2 : 1);
    }
  }

  @Test
  void tellsFormatsApartByContent() throws IOException {
    Map<String, TensorFile.Format> formats =
        Map.of(
            "version1.npy", TensorFile.Format.NPY,
            "stored.npz", TensorFile.Format.NPZ,
            "state.bin", TensorFile.Format.PYTORCH,
            "model.gguf", TensorFile.Format.GGUF,
            "fp8.safetensors", TensorFile.Format.SAFETENSORS);
    for (String name : formats.keySet()) {
      try (TensorFile file =
          TensorFiles.open(Files.write(folder.resolve("blob"), Inputs.stored(name)))) {
        assertThat(file.format()).isEqualTo(formats.get(name));
      }
    }
  }

  @Test
  void writesTheNpyHeaderThatNumpyWrites() throws IOException {
    assertThat(Inputs.stored("version1.npy"))
        .startsWith(NpyHeader.toBytes(DType.F32, List.of(5L, 7L)));
    assertThat(NpyHeader.toBytes(DType.U8, List.of(3L))).containsSequence(Inputs.latin1("(3,)"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "no-checksums.pt|''",
        "bfloat16.npz|weight",
        "arrays.pt|array,nested.0.a,listed,(inside an object)"
      })
  void saysWhatItAssumesOrCannotRead(String name, String arrays) {
    try (TensorFile file = TensorFiles.open(Inputs.FOLDER.resolve(name))) {
      assertThat(file.tensors()).hasSize(1);
      assertThat(Inputs.floats(file.tensors().get(0))).containsExactly(0, 1, 2, 3, 4, 5);
      assertThat(file.remarks().stream().map(Remark::tensor).collect(Collectors.joining(",")))
          .isEqualTo(arrays);
    }
  }

  @Test
  void readsBackItsOwnHeaderInEveryType() throws IOException {
    List<SafetensorsHeader.Entry> entries =
        Arrays.stream(DType.values())
            .map(type -> Inputs.entry("\"\n😀" + type, type, 2, 4))
            .toList();
    SafetensorsHeader header = new SafetensorsHeader(entries, Map.of("b", "é", "a", ""));
    assertThat(header.toBytes().length % 8).isZero();
    byte[] bytes = Arrays.copyOf(header.toBytes(4001), 4001 + (int) header.dataLength());
    try (TensorFile file = TensorFiles.open(Files.write(folder.resolve("all"), bytes))) {
      assertThat(file.metadata()).isEqualTo(header.metadata());
      assertThat(
              file.tensors().stream()
                  .map(t -> new SafetensorsHeader.Entry(t.name(), t.dtype(), t.shape())))
          .containsExactlyElementsOf(entries);
      assertThat(file.tensors()).allMatch(tensor -> tensor.byteLength() == tensor.dtype().bits());
    }
  }

  @Test
  void takesAnyOrderAndWhiteSpaceInAHeader() throws IOException {
    String json =
        " \n{'b':{'data_offsets':[1,3],'shape':[],'note':[{}],'dtype':'F16'},'__metadata__':null,"
            + "'a':{'dtype':'U8','shape':[1],'data_offsets':[0,1]}}\t";
    try (TensorFile file =
        TensorFiles.open(Files.write(folder.resolve("f"), Inputs.safetensors(json, 3)))) {
      assertThat(file.tensors()).extracting(Tensor::name).containsExactly("a", "b");
    }
  }

  @Test
  void readsAZip64Directory() throws IOException {
    Map<String, byte[]> members = new HashMap<>(Map.of("a/data.pkl", Inputs.latin1("\200\2}.")));
    for (int i = 0; i < 0x10000; i++) {
      members.put("a/" + i, new byte[0]);
    }
    Resources resources = new Resources(true);
    InputFile file = resources.open(Files.write(folder.resolve("many"), Inputs.zip(members)));
    assertThat(new ZipArchive(file, resources).members()).hasSize(members.size());
    resources.close();
  }
}
