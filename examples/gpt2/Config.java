package gpt2;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** What the model needs from its config.json. */
record Config(
    int layers, int heads, int width, int context, float epsilon, boolean tiedHead, int endOfText) {

  static Config read(Path folder) throws IOException {
    Path file = folder.resolve("config.json");
    if (!Files.isRegularFile(file)) {
      throw new IOException(file + " is missing. Quantize the model's folder, not just its file.");
    }
    JsonNode json = new ObjectMapper().readTree(file.toFile());
    require(file, json, "model_type", "gpt2");
    require(file, json, "activation_function", "gelu_new");
    require(file, json, "scale_attn_weights", "true");
    require(file, json, "scale_attn_by_inverse_layer_idx", "false");
    return new Config(
        json.path("n_layer").asInt(12),
        json.path("n_head").asInt(12),
        json.path("n_embd").asInt(768),
        json.path("n_positions").asInt(1024),
        (float) json.path("layer_norm_epsilon").asDouble(1e-5),
        json.path("tie_word_embeddings").asBoolean(true),
        json.path("eos_token_id").asInt(Tokenizer.END_OF_TEXT));
  }

  private static void require(Path file, JsonNode json, String key, String value) {
    if (!json.path(key).asText(value).equals(value)) {
      throw new IllegalArgumentException(
          "%s: %s is %s, but this runner knows only GPT-2's %s. Run it with latq.transformers."
              .formatted(file, key, json.get(key), value));
    }
  }
}
