package dev.latq.internal.model.config;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/**
 * The known values of {@code model_type}, with what their code in transformers does and no setting
 * says. The settings of each, and their defaults, are in settings.json.
 */
enum Architecture {
  LLAMA,
  MISTRAL,
  QWEN2(Trait.QUERY_KEY_VALUE_BIAS),
  QWEN3(Trait.HEAD_NORMS),
  SMOLLM3,
  GRANITE,
  PHI3(Trait.FUSED_MATRICES, Trait.PARTIAL_ROPE),
  GEMMA2(Trait.OUTPUT_NORMS, Trait.NORMS_ADD_ONE, Trait.SCALED_EMBEDDING),
  GEMMA3_TEXT(Trait.OUTPUT_NORMS, Trait.NORMS_ADD_ONE, Trait.SCALED_EMBEDDING, Trait.HEAD_NORMS);

  enum Trait {
    QUERY_KEY_VALUE_BIAS,
    HEAD_NORMS,
    OUTPUT_NORMS,
    NORMS_ADD_ONE,
    SCALED_EMBEDDING,
    FUSED_MATRICES,
    PARTIAL_ROPE
  }

  @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
  private final List<Trait> traits;

  Architecture(Trait... traits) {
    this.traits = List.of(traits);
  }

  static Optional<Architecture> of(String modelType) {
    return Arrays.stream(values()).filter(each -> each.modelType().equals(modelType)).findFirst();
  }

  String modelType() {
    return name().toLowerCase(Locale.ROOT);
  }

  boolean has(Trait trait) {
    return traits.contains(trait);
  }
}
