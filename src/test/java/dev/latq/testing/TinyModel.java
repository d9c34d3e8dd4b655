package dev.latq.testing;

import dev.latq.QuantizeJob;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;
import java.util.Random;
import java.util.function.UnaryOperator;

/** Small random language models, quantized in Java. All have 4 layers and 300 tokens. */
public enum TinyModel {
  /** Tied embeddings, and two query heads for each key head. */
  LLAMA("\"tie_word_embeddings\": true, \"num_key_value_heads\": 2", 2, 32),
  /** Biases, a head of its own, and heads that are filled up with zeros. */
  QWEN2("\"num_key_value_heads\": 4, \"head_dim\": 24", 4, 24),
  /** Six norms a layer, a window, two kinds of RoPE and a cap. */
  GEMMA3_TEXT(
      """
      "num_key_value_heads": 1, "head_dim": 64, "query_pre_attn_scalar": 64, "sliding_window": 40,
      "sliding_window_pattern": 2, "final_logit_softcapping": 10""",
      1,
      64);

  public static final int VOCABULARY = 300;
  public static final int CONTEXT = 400;

  private static final int WIDTH = 128;
  private static final int INNER_WIDTH = 256;

  private final String settings;
  private final int keys;
  private final int headWidth;

  TinyModel(String settings, int keyHeads, int headWidth) {
    this.settings = settings;
    this.keys = keyHeads * headWidth;
    this.headWidth = headWidth;
  }

  public static int[] tokens(long seed, int count) {
    return new Random(seed).ints(count, 0, VOCABULARY).toArray();
  }

  /** Writes the float model and the quantized one into a folder, and returns the latter. */
  public Path write(Path folder, UnaryOperator<QuantizeJob> options) throws IOException {
    return write(folder, false, options);
  }

  /** The same, with a tied head stored as a copy of the embeddings if asked for. */
  public Path write(Path folder, boolean copiedHead, UnaryOperator<QuantizeJob> options)
      throws IOException {
    Path quantized = folder.resolve("quantized");
    options.apply(QuantizeJob.of(writeFloats(folder, copiedHead), quantized)).run(Devices.JAVA);
    return quantized;
  }

  /** Writes only the float model into a folder, and returns it. */
  public Path writeFloats(Path folder) throws IOException {
    return writeFloats(folder, false);
  }

  private Path writeFloats(Path folder, boolean copiedHead) throws IOException {
    Path floats = folder.resolve("floats");
    Weights weights = new Weights();
    add(weights, "model.embed_tokens.weight", 0, 0.2f, VOCABULARY, WIDTH);
    if (copiedHead) {
      weights.add(
          "lm_head.weight",
          DType.BF16,
          values("model.embed_tokens.weight", 0, 0.2f, VOCABULARY, WIDTH),
          VOCABULARY,
          WIDTH);
    }
    norm(weights, "model.norm", WIDTH);
    if (this == QWEN2) {
      linear(weights, "lm_head", VOCABULARY, WIDTH, false);
    }
    for (int i = 0; i < 4; i++) {
      layer(weights, "model.layers." + i + ".");
    }
    weights.save(floats.resolve("model.safetensors"));
    Files.writeString(
        floats.resolve("config.json"),
        """
        {"model_type": "%s", "vocab_size": %s, "hidden_size": %s, "intermediate_size": %s,
         "num_hidden_layers": 4, "num_attention_heads": 4, "max_position_embeddings": %s, %s}"""
            .formatted(
                name().toLowerCase(Locale.ROOT),
                VOCABULARY,
                WIDTH,
                INNER_WIDTH,
                CONTEXT,
                settings));
    return floats;
  }

  private void layer(Weights weights, String prefix) {
    linear(weights, prefix + "self_attn.q_proj", 4 * headWidth, WIDTH, this == QWEN2);
    linear(weights, prefix + "self_attn.k_proj", keys, WIDTH, this == QWEN2);
    linear(weights, prefix + "self_attn.v_proj", keys, WIDTH, this == QWEN2);
    linear(weights, prefix + "self_attn.o_proj", WIDTH, 4 * headWidth, false);
    linear(weights, prefix + "mlp.gate_proj", INNER_WIDTH, WIDTH, false);
    linear(weights, prefix + "mlp.up_proj", INNER_WIDTH, WIDTH, false);
    linear(weights, prefix + "mlp.down_proj", WIDTH, INNER_WIDTH, false);
    norm(weights, prefix + "input_layernorm", WIDTH);
    norm(weights, prefix + "post_attention_layernorm", WIDTH);
    if (this == GEMMA3_TEXT) {
      norm(weights, prefix + "pre_feedforward_layernorm", WIDTH);
      norm(weights, prefix + "post_feedforward_layernorm", WIDTH);
      norm(weights, prefix + "self_attn.q_norm", headWidth);
      norm(weights, prefix + "self_attn.k_norm", headWidth);
    }
  }

  private void norm(Weights weights, String name, int width) {
    add(weights, name + ".weight", this == GEMMA3_TEXT ? 0 : 1, 0.2f, width);
  }

  private static void linear(Weights weights, String name, int rows, int columns, boolean biased) {
    add(weights, name + ".weight", 0, 1 / (float) Math.sqrt(columns), rows, columns);
    if (biased) {
      add(weights, name + ".bias", 0, 1, rows);
    }
  }

  private static void add(
      Weights weights, String name, float mean, float deviation, long... shape) {
    weights.add(name, DType.BF16, values(name, mean, deviation, shape), shape);
  }

  private static float[] values(String name, float mean, float deviation, long... shape) {
    float[] values =
        Weights.gaussian(name.hashCode(), Arrays.stream(shape).reduce(1, (a, b) -> a * b));
    for (int i = 0; i < values.length; i++) {
      values[i] = mean + deviation * values[i];
    }
    return values;
  }
}
