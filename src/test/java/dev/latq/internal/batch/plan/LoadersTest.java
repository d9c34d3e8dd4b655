package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latq.internal.batch.Weights;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What other libraries' loaders need of an output. */
class LoadersTest {
  @TempDir Path folder;

  private static JsonNode json(Path file) throws IOException {
    return new ObjectMapper().readTree(file.toFile());
  }

  @ParameterizedTest
  @CsvSource({
    "model-0000N-of-00002.safetensors, model-00001-of-00003.safetensors, model.safetensors.index.json",
    "model-0000N-of-00002.safetensors, model-00001-of-00002.safetensors, model.safetensors.index.json",
    "model.safetensors-0000N-of-00002.safetensors, , model.safetensors.index.json",
    "model.fp16-0000N-of-00002.safetensors, , model.safetensors.index.fp16.json",
  })
  void shardsGetAnIndexOfWhatTheyHold(String shards, String listed, String index)
      throws IOException {
    Path model = folder.resolve("model");
    Weights.of("a=64x64").save(model.resolve(shards.replace("N", "1")));
    Weights.of("b=64x64").save(model.resolve(shards.replace("N", "2")));
    if (listed != null) {
      Files.writeString(model.resolve(index), "{\"weight_map\":{\"b\":\"" + listed + "\"}}");
    }
    Path coded = Jobs.quantize(model, "coded", options -> {});
    assertThat(json(coded.resolve(index)).at("/weight_map/b:digits").asText())
        .isEqualTo(shards.replace("N", "2"));
    assertThat(json(Jobs.restore(coded).resolve(index)).get("weight_map"))
        .extracting(JsonNode::asText)
        .containsExactly(shards.replace("N", "1"), shards.replace("N", "2"));
  }

  @Test
  void aComponentOfDiffusersNamesTheCureAndIsRestoredWithoutATrace() throws IOException {
    Path model = folder.resolve("model");
    Weights.of("a=64x64").save(model.resolve("unet/diffusion_pytorch_model.safetensors"));
    Files.writeString(model.resolve("model_index.json"), "{}");
    Path config =
        Files.writeString(
            model.resolve("unet/config.json"), "{\n  \"_class_name\": \"UNet2DModel\"\n}\n");
    Path coded = Jobs.quantize(model, "coded", options -> {});
    assertThat(
            json(coded.resolve("unet/config.json"))
                .at("/quantization_config/quant_method")
                .asText())
        .contains("latq dequantize");
    assertThat(Jobs.restore(coded).resolve("unet/config.json")).hasSameBinaryContentAs(config);
  }

  @Test
  void theOwnModulesOfSentenceTransformersStayAsTheyAre() throws IOException {
    Path model = folder.resolve("model");
    Weights.of("a=64x64").save(model.resolve("model.safetensors"));
    Path dense = Weights.of("linear.weight=64x64").save(model.resolve("2_Dense/model.safetensors"));
    Files.writeString(model.resolve("modules.json"), "[]");
    Files.writeString(model.resolve("config.json"), "{\"model_type\":\"bert\"}");
    Files.writeString(model.resolve("2_Dense/config.json"), "{\"in_features\":64}");
    Path coded = Jobs.quantize(model, "coded", options -> {});
    assertThat(coded.resolve("config.json")).content().contains("latq");
    assertThat(coded.resolve("2_Dense/config.json")).hasContent("{\"in_features\":64}");
    for (Path output : List.of(coded, Jobs.restore(coded))) {
      assertThat(Weights.read(output.resolve("2_Dense/model.safetensors"), "linear.weight"))
          .isEqualTo(Weights.read(dense, "linear.weight"));
    }
  }
}
