package dev.latq.internal.model.config;

import java.util.List;
import java.util.OptionalInt;

/** Which layers have a window, and which have positions. */
record LayerPattern(Settings settings, Architecture architecture, int layers) {
  OptionalInt window(int layer) {
    boolean switchedOff =
        settings.knows("use_sliding_window") && !settings.flag("use_sliding_window");
    boolean available = settings.has("sliding_window") && !switchedOff;
    if (!(settings.has("layer_types") ? isListedAsSliding(layer) : slides(layer, available))) {
      return OptionalInt.empty();
    } else if (switchedOff) {
      throw settings.invalid("use_sliding_window", "true, since layer_types has sliding layers");
    }
    return OptionalInt.of(settings.count("sliding_window"));
  }

  boolean hasRope(int layer) {
    if (settings.has("no_rope_layers")) {
      // Despite the name, 1 stands for a layer with RoPE.
      Object item = settings.list("no_rope_layers", layers).get(layer);
      if (!List.of(0.0, 1.0, false, true).contains(item)) {
        throw settings.invalid("no_rope_layers", "a list of 0 and 1");
      }
      return item.equals(1.0) || item.equals(true);
    }
    return !settings.knows("no_rope_layer_interval") || !isEvery(layer, "no_rope_layer_interval");
  }

  private boolean isListedAsSliding(int layer) {
    Object type = settings.list("layer_types", layers).get(layer);
    if (!List.of("full_attention", "attention", "sliding_attention").contains(type)) {
      throw settings.unsupported(
          "layer_types", "full_attention and sliding_attention, not " + type);
    }
    return type.equals("sliding_attention");
  }

  private boolean slides(int layer, boolean available) {
    return switch (architecture) {
      case LLAMA, GRANITE, MISTRAL, PHI3 -> available;
      case QWEN2, QWEN3 -> available && layer >= settings.whole("max_window_layers", 0);
      case SMOLLM3 -> available && !hasRope(layer);
      case GEMMA2 -> layer % 2 == 0;
      case GEMMA3_TEXT -> !isEvery(layer, "sliding_window_pattern");
    };
  }

  private boolean isEvery(int layer, String periodKey) {
    return (layer + 1) % settings.count(periodKey) == 0;
  }
}
