package dev.latq.testing;

import dev.latq.QuantizeJob;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import dev.latq.model.ModelOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** Small quantized models with the tokenizer and template of test-data/text/counting. */
public final class TextModels {
  public static final ModelOptions IN_JAVA = ModelOptions.defaults().withDevice("cpu");

  /** What the counting model says in a chat without tools, in five tokens and an end token. */
  public static final String GREETING = "Hello world é\u001b[2J!";

  private static final Path FILES = Path.of("test-data/text/counting");
  private static final int WIDTH = 64;

  private TextModels() {}

  /** Its answers are noise that depends on every token before. */
  public static Path random(Path folder) throws IOException {
    return withText(TinyModel.QWEN2.write(folder, job -> job));
  }

  /** It draws the next token by number, so it continues "a" with "bcd", and without end. */
  public static Path counting(Path folder) throws IOException {
    int tokens = TinyModel.VOCABULARY;
    float[] embedding = Weights.gaussian(1, (long) tokens * WIDTH);
    float[] head = new float[embedding.length];
    for (int token = 0; token < tokens - 1; token++) {
      int next = token == 255 ? 0 : token + 1;
      System.arraycopy(embedding, token * WIDTH, head, next * WIDTH, WIDTH);
    }
    Weights weights = new Weights();
    weights.add("model.embed_tokens.weight", DType.F32, embedding, tokens, WIDTH);
    weights.add("lm_head.weight", DType.F32, head, tokens, WIDTH);
    float[] ones = new float[WIDTH];
    Arrays.fill(ones, 1);
    weights.add("model.norm.weight", DType.F32, ones, WIDTH);
    for (String norm : List.of("input", "post_attention")) {
      weights.add("model.layers.0." + norm + "_layernorm.weight", DType.F32, ones, WIDTH);
    }
    for (String part : List.of("q", "k", "v", "o", "gate", "up", "down")) {
      String name = "model.layers.0." + (part.length() == 1 ? "self_attn." : "mlp.") + part;
      weights.add(name + "_proj.weight", DType.F32, new float[WIDTH * WIDTH], WIDTH, WIDTH);
    }
    Path floats = folder.resolve("floats");
    weights.save(floats.resolve("model.safetensors"));
    Files.copy(FILES.resolve("config.json"), floats.resolve("config.json"));
    QuantizeJob.of(floats, folder.resolve("counting")).run(Devices.JAVA);
    return withText(folder.resolve("counting"));
  }

  private static Path withText(Path model) throws IOException {
    for (String name :
        List.of(
            "tokenizer.json",
            "tokenizer_config.json",
            "generation_config.json",
            "chat_template.jinja")) {
      Files.copy(FILES.resolve(name), model.resolve(name));
    }
    return model;
  }
}
