package dev.latq.internal.model.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.latq.LatqException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Names, patterns and refusals. The Python tests compare the numbers with transformers. */
class DecoderConfigTest {
  private static final String SIZES =
      "'vocab_size': 50, 'hidden_size': 16, 'intermediate_size': 24, 'num_hidden_layers': 4,"
          + " 'num_attention_heads': 4, 'num_key_value_heads': 2, 'head_dim': 4,"
          + " 'max_position_embeddings': 64";

  @TempDir Path folder;

  private static Map<String, List<Long>> shapes(String type, String prefix) {
    Map<String, List<Long>> layer = new HashMap<>();
    layer.put("input_layernorm.weight", List.of(16L));
    layer.put("post_attention_layernorm.weight", List.of(16L));
    layer.put("self_attn.o_proj.weight", List.of(16L, 16L));
    layer.put("mlp.down_proj.weight", List.of(16L, 24L));
    if (type.equals("phi3")) {
      layer.put("self_attn.qkv_proj.weight", List.of(32L, 16L));
      layer.put("mlp.gate_up_proj.weight", List.of(48L, 16L));
    } else {
      Map.of(
              "self_attn.q",
              16L,
              "self_attn.k",
              8L,
              "self_attn.v",
              8L,
              "mlp.gate",
              24L,
              "mlp.up",
              24L)
          .forEach((name, rows) -> layer.put(name + "_proj.weight", List.of(rows, 16L)));
    }
    if (type.startsWith("gemma")) {
      layer.put("pre_feedforward_layernorm.weight", List.of(16L));
      layer.put("post_feedforward_layernorm.weight", List.of(16L));
    }
    if (type.contains("gemma3") || type.equals("qwen3")) {
      layer.put("self_attn.q_norm.weight", List.of(4L));
      layer.put("self_attn.k_norm.weight", List.of(4L));
    }
    Map<String, List<Long>> all = new HashMap<>();
    for (int i = 0; i < 4; i++) {
      String start = prefix + "layers." + i + ".";
      layer.forEach((name, shape) -> all.put(start + name, shape));
    }
    all.put(prefix + "norm.weight", List.of(16L));
    all.put(prefix + "embed_tokens.weight", List.of(50L, 16L));
    all.put("lm_head.weight", List.of(50L, 16L));
    return all;
  }

  private DecoderConfig read(String json, Map<String, List<Long>> shapes, OptionalInt context)
      throws IOException {
    Files.writeString(folder.resolve("config.json"), json.replace('\'', '"'));
    return DecoderConfig.read(folder, shapes, context);
  }

  private static String json(String type, String more) {
    return "{'model_type': '%s', %s, %s}".formatted(type, SIZES, more);
  }

  private DecoderConfig read(String type, String more) throws IOException {
    return read(json(type, more), shapes(type, "model."), OptionalInt.empty());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          llama       | 'sliding_window': null                                            | 0 0 0 0
          mistral     | 'use_cache': true                                                 | 4096 4096 4096 4096
          mistral     | 'sliding_window': null                                            | 0 0 0 0
          qwen3       | 'sliding_window': 8, 'max_window_layers': 1                       | 0 0 0 0
          qwen3       | 'sliding_window': 8, 'max_window_layers': 1, 'use_sliding_window': true | 0 8 8 8
          smollm3     | 'sliding_window': 8, 'use_sliding_window': true                   | 0 0 0 8
          phi3        | 'sliding_window': 8, 'attention_bias': false                      | 8 8 8 8
          gemma2      | 'sliding_window': 8                                               | 8 0 8 0
          gemma3_text | 'sliding_window': 8, 'sliding_window_pattern': 3                  | 8 8 0 8
          """)
  void windowsFollowEachArchitecturesRule(String type, String more, String windows)
      throws IOException {
    assertThat(read(type, more).layers())
        .map(layer -> String.valueOf(layer.window().orElse(0)))
        .containsExactly(windows.split(" ", -1));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          mixtral     | 'use_cache': true                                   | 'model_type' = 'mixtral'
          llama       | 'num_experts': 8                                    | 'num_experts' = '8'
          llama       | 'sliding_window': 8                                 | 'sliding_window'
          llama       | 'rope_interleaved': true                            | 'rope_interleaved'
          llama       | 'is_causal': false                                  | 'is_causal'
          llama       | 'hidden_act': 'relu'                                | 'hidden_act' = 'relu'
          llama       | 'partial_rotary_factor': 0.5                        | 'partial_rotary_factor'
          llama       | 'rope_scaling': {'type': 'dynamic', 'factor': 2}    | 'rope_scaling.type' = 'dynamic'
          llama       | 'rope_parameters': {'factor': 2}                    | 'rope_parameters.factor'
          qwen3       | 'rope_scaling': {'mrope_section': [1, 1]}           | 'rope_scaling.mrope_section'
          qwen3       | 'layer_types': ['conv', 'conv', 'conv', 'conv']     | not conv
          mistral     | 'mlp_bias': true                                    | 'mlp_bias'
          gemma3_text | 'use_bidirectional_attention': true                 | 'use_bidirectional_attention'
          gemma3_text | 'attn_logit_softcapping': 50                        | 'attn_logit_softcapping'
          gemma3_text | 'rope_parameters': {'rope_theta': 5}                | 'rope_parameters.rope_theta'
          """)
  void whatIsUnknownIsRefusedByName(String type, String more, String name) {
    assertThatThrownBy(() -> read(type, more))
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll("config.json", name, "import latq.transformers");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          'hidden_size': 'wide'                 | 'hidden_size' = 'wide' must be a whole number
          'num_attention_heads': 0              | 'num_attention_heads' = '0' must be
          'num_key_value_heads': 3              | a divisor of the 4 heads
          'head_dim': 3                         | 'head_dim' = '3' must be even
          'rope_theta': NaN                     | must be a positive number
          'rope_scaling': {'type': 'linear'}    | 'rope_scaling.factor' = 'null' must be
          'vocab_size': 51                      | has the shape [50, 16], but config.json implies [51, 16]
          'attention_bias': true                | 'model.layers.0.self_attn.q_proj.bias' is missing
          'num_hidden_layers': 1000000000       | 'model.layers.4.self_attn.q_proj.weight' is missing
          'num_hidden_layers': 3                | 'model.layers.3.input_layernorm.weight' has no place
          """)
  void aWrongValueIsNamed(String more, String message) {
    assertThatThrownBy(() -> read("llama", more))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining(message);
  }

  @Test
  void fusedMatricesAreRunsOfRows() throws IOException {
    Layer layer = read("phi3", "'partial_rotary_factor': 0.5").layers().get(1);
    assertThat(layer.value())
        .isEqualTo(
            new Projection(
                "model.layers.1.self_attn.qkv_proj.weight", 24, 8, 16, Optional.empty()));
    assertThat(layer.up().firstRow()).isEqualTo(24);
  }

  @ParameterizedTest
  @CsvSource({"language_model.model.", "model.language_model."})
  void gemma3IsItsTextPart(String prefix) throws IOException {
    Map<String, List<Long>> shapes = shapes("gemma3", prefix);
    shapes.remove("lm_head.weight");
    shapes.put("vision_tower.embeddings.weight", List.of(3L, 3L));
    String text =
        "'sliding_window_pattern': 2, 'rope_scaling': {'rope_type': 'linear', 'factor': 8}";
    String json = "{'model_type': 'gemma3', 'vision_config': {}, 'text_config': %s}";
    DecoderConfig config =
        read(json.formatted(json("gemma3_text", text)), shapes, OptionalInt.empty());
    assertThat(config.hasTiedHead()).isTrue();
    assertThat(config.finalNorm()).isEqualTo(prefix + "norm.weight");
    assertThat(config.layers())
        .map(layer -> layer.rope().orElseThrow())
        .containsExactly(0, 1, 0, 1);
    assertThat(config.ropes().get(0).frequencies()).containsExactly(1.0, 0.01);
    assertThat(config.ropes().get(1).frequencies()).containsExactly(0.125, 0.000125);
  }

  @Test
  void theContextChoosesLongropesFactors() throws IOException {
    String json =
        json(
            "phi3",
            "'original_max_position_embeddings': 16,"
                + " 'rope_scaling': {'type': 'su', 'short_factor': [2, 2], 'long_factor': [4, 4]}");
    Map<String, List<Long>> shapes = shapes("phi3", "model.");
    assertThat(read(json, shapes, OptionalInt.of(16)).ropes().get(0).frequencies()).startsWith(0.5);
    Rope rope = read(json, shapes, OptionalInt.of(17)).ropes().get(0);
    assertThat(rope.frequencies()).startsWith(0.25);
    float[] table = rope.table(3, 2);
    assertThat((double) table[4]).isCloseTo(Math.sqrt(1.5) * Math.cos(1), within(1e-7));
    assertThat((double) table[7]).isCloseTo(Math.sqrt(1.5) * Math.sin(0.01), within(1e-7));
    assertThatThrownBy(() -> read(json, shapes, OptionalInt.of(65)))
        .hasMessageContaining("from 1 to 64");
  }
}
