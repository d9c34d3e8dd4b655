package dev.latq.internal.format.folder;

import static dev.latq.internal.format.Inputs.entry;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.TensorFile;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ModelFolderTest {
  private static final String INDEX = "model.safetensors.index.json";

  @TempDir Path root;

  private Path text(String name, String content) throws IOException {
    Files.createDirectories(root.resolve(name).getParent());
    return Files.writeString(root.resolve(name), content.replace('\'', '"'));
  }

  private void junk(String... names) throws IOException {
    for (String name : names) {
      text(name, "not to be read");
    }
  }

  private Path weights(String name, String tensor) throws IOException {
    return Inputs.write(root.resolve(name), entry(tensor, DType.F32, 2, 2));
  }

  private void copy(String input, String name) throws IOException {
    Files.write(root.resolve(name), Inputs.stored(input));
  }

  private List<String> names(Stream<Path> paths) {
    return paths.map(path -> root.relativize(path).toString().replace('\\', '/')).toList();
  }

  private List<String> chosen() {
    return names(
        ModelFolder.scan(root).components().stream().flatMap(c -> c.weightFiles().stream()));
  }

  private List<String> carried() {
    return names(ModelFolder.scan(root).otherFiles().stream());
  }

  private List<String> skipped() {
    return names(ModelFolder.scan(root).skipped().stream().map(ModelFolder.Note::path));
  }

  private void assertRefused(String... parts) {
    assertThatThrownBy(() -> ModelFolder.scan(root).components().get(0).open())
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll(parts);
  }

  @Test
  void theIndexDecidesAndNothingElseIsLost() throws IOException {
    weights("b.safetensors", "y");
    weights("shards/a.safetensors", "x");
    text(
        INDEX,
        "{'metadata':{'total_size':32},'weight_map':{'y':'b.safetensors','x':'./shards/a.safetensors'}}");
    text("config.json", "{'model_type':'gpt2','text':{'model_type':'no'},'architectures':['A']}");
    String[] copies = {
      "model.safetensors",
      "consolidated.safetensors",
      "pytorch_model.bin",
      "pytorch_model.bin.index.json",
      "tf_model.h5",
      "flax_model.msgpack",
      "rust_model.ot",
      "model.onnx",
      "q4.gguf",
      "optimizer.pt"
    };
    junk(copies);
    junk(
        "onnx/model.onnx",
        "original/consolidated.00.pth",
        ".git/config",
        ".cache/x",
        "vocab.txt",
        "tokenizer.bin");
    weights("backup.safetensors", "x");
    weights("extra_head.safetensors", "z");
    copy("arguments.bin", "training_args.bin");

    assertThat(chosen())
        .containsExactly("shards/a.safetensors", "b.safetensors", "extra_head.safetensors");
    assertThat(carried())
        .containsExactly("config.json", "tokenizer.bin", "training_args.bin", "vocab.txt");
    assertThat(skipped())
        .contains(copies)
        .contains("onnx", "original", "backup.safetensors")
        .hasSize(13);
    ModelFolder.Component component = ModelFolder.scan(root).components().get(0);
    assertThat(component.indexFile()).contains(root.resolve(INDEX));
    assertThat(component.config().modelType()).contains("gpt2");
    assertThat(component.config().architectures()).containsExactly("A");
  }

  @Test
  void prefersSafetensorsAndIgnoresTheIndexOfAFormatThatWasNotDownloaded() throws IOException {
    weights("pytorch_model.bin", "x");
    text(INDEX, "{'weight_map':{'x':'model-00001-of-00001.safetensors'}}");
    assertThat(chosen()).containsExactly("pytorch_model.bin");
    weights("model.safetensors", "x");
    weights("model.fp16.safetensors", "x");
    assertThat(chosen()).containsExactly("model.safetensors");
    assertThat(carried()).isEmpty();
  }

  @Test
  void findsComponentsInSubfolders() throws IOException {
    junk(
        "model_index.json",
        "all-in-one.safetensors",
        "tokenizer/vocab.json",
        "voices/a.pt",
        "voices/b.npy");
    weights("unet/diffusion_pytorch_model.safetensors", "x");
    weights("text_encoder/model.safetensors", "x");
    assertThat(chosen())
        .containsExactly(
            "text_encoder/model.safetensors", "unet/diffusion_pytorch_model.safetensors");
    assertThat(skipped()).containsExactly("all-in-one.safetensors");
    assertThat(carried()).hasSize(4);
  }

  @Test
  void takesWeightsOfAnyNameButNotTrainingRecords() throws IOException {
    copy("arguments.bin", "args.bin");
    copy("lone.pt", "rng_state.pth");
    assertRefused("no weights");
    copy("split-00001-of-00002.gguf", "model-00001-of-00002.gguf");
    copy("split-00002-of-00002.gguf", "model-00002-of-00002.gguf");
    assertThat(chosen()).containsExactly("model-00001-of-00002.gguf");
    assertThat(carried()).containsExactly("args.bin", "rng_state.pth");
    Files.delete(root.resolve("model-00001-of-00002.gguf"));
    Files.delete(root.resolve("model-00002-of-00002.gguf"));
    copy("state.bin", "best.pt");
    assertThat(chosen()).containsExactly("best.pt");
    copy("state.bin", "last.pt");
    assertThat(chosen()).containsExactly("best.pt");
    assertThat(skipped()).containsExactly("last.pt");
  }

  @Test
  void followsCacheLinksButNotLoops() throws IOException {
    Path blob = weights("blobs/3f9a", "x");
    Path snapshot = Files.createDirectories(root.resolve("snapshots/main"));
    Files.createSymbolicLink(snapshot.resolve("model.safetensors"), snapshot.relativize(blob));
    Files.createSymbolicLink(snapshot.resolve("up"), Path.of(".."));
    Files.createSymbolicLink(snapshot.resolve("self"), Path.of("self"));
    assertRefused("Name one of the folders");
    root = snapshot;
    assertThat(chosen()).containsExactly("model.safetensors");
    assertThat(skipped()).containsExactly("self", "up");
  }

  @Test
  void namesMissingShardsAndTensors() throws IOException {
    weights("model-00001-of-00002.safetensors", "x");
    assertRefused("model-00002-of-00002.safetensors", "missing");
    text(INDEX, "{'weight_map':{'x':'model-00001-of-00002.safetensors','y':'second.safetensors'}}");
    assertRefused("second.safetensors", "1 missing of 2");
    weights("second.safetensors", "z");
    List<TensorFile> shards = ModelFolder.scan(root).components().get(0).open();
    assertThat(shards.get(0).remarks()).extracting(Remark::tensor).containsExactly("y");
    shards.forEach(TensorFile::close);
  }

  @ParameterizedTest
  @ValueSource(strings = {"../m.safetensors", "a/../../m", "/m", "C:m", "..\\\\m", ".."})
  void refusesAnIndexThatLeadsOutside(String path) throws IOException {
    text(INDEX, "{'weight_map':{'x':'" + path + "'}}");
    assertRefused(INDEX, "outside the model's folder");
  }

  @Test
  void readsAnIndexOfFourteenMegabytes() throws IOException {
    weights("model-00001-of-000163.safetensors", "x");
    StringBuilder index = new StringBuilder("{'weight_map':{");
    for (int i = 0; index.length() < 14 << 20; i++) {
      index.append("'model.layers.1.mlp.experts.").append(i);
      index.append(".down_proj.weight': 'model-00001-of-000163.safetensors',\n");
    }
    text(INDEX, index + "'x':'model-00001-of-000163.safetensors'}}");
    assertThat(chosen()).hasSize(1);
  }

  @Test
  void refusesQuantizedModelsAndPointers() throws IOException {
    weights("model.safetensors", "x");
    text("config.json", "{'quantization_config':{'bits':4,'quant_method':'awq'}}");
    assertRefused("config.json", "already quantized, with 'awq'");
    text("config.json", "{'quantization_config':null}");
    text("tokenizer.json", "version https://git-lfs.github.com/spec/v1\n");
    assertRefused("tokenizer.json", "Git LFS pointer");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
  void readsAConfigurationWithAByteOrderMark(String encoding) throws IOException {
    weights("model.safetensors", "x");
    Files.writeString(
        root.resolve("config.json"),
        "\ufeff{\"model_type\": \"é\"}\r\n",
        Charset.forName(encoding));
    assertThat(ModelFolder.scan(root).components().get(0).config().modelType()).contains("é");
  }

  @Test
  void appliesFp8ScalesFromAnotherShardInTheConfiguredBlocks() throws IOException {
    byte[] ones = Inputs.latin1("\70".repeat(6));
    Inputs.write(
        root.resolve("model-1-of-2.safetensors"), ones, entry("l.weight", DType.F8_E4M3, 1, 6));
    Inputs.write(
        root.resolve("model-2-of-2.safetensors"),
        Inputs.bytesOf(2, 5),
        entry("l.weight_scale_inv", DType.F32, 1, 2));
    Path config =
        text(
            "config.json",
            "{'quantization_config':{'quant_method':'fp8','weight_block_size':[3,3]},'a':[1e-05,Infinity,{'b':null}]}");
    List<TensorFile> shards = ModelFolder.scan(root).components().get(0).open();
    assertThat(Inputs.floats(shards.get(0).tensors().get(0))).containsExactly(2, 2, 2, 5, 5, 5);
    assertThat(shards.get(1).tensors()).isEmpty();
    shards.forEach(TensorFile::close);
    assertThat(new String(ModelConfig.withoutQuantization(config).orElseThrow(), UTF_8))
        .isEqualToIgnoringWhitespace("{\"a\":[1e-05,Infinity,{\"b\":null}]}");
  }
}
