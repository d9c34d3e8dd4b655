package dev.latq.internal.text.chat;

import dev.latq.internal.text.JsonObject;
import java.util.List;
import java.util.OptionalInt;

/**
 * How a model's makers would have it sampled. What they leave out is as in transformers.
 *
 * @param temperature 0 where the likeliest token is to be taken
 * @param topK 0 for no limit
 */
public record GenerationDefaults(
    double temperature,
    int topK,
    double topP,
    double minP,
    double repetitionPenalty,
    OptionalInt maxNewTokens,
    List<String> stops) {

  static GenerationDefaults read(JsonObject config) {
    double temperature = upTo(config, "temperature", 1, Double.MAX_VALUE);
    double penalty = config.number("repetition_penalty", 1);
    if (penalty <= 0) {
      throw config.wrong("repetition_penalty", "above 0");
    }
    List<String> stops =
        config.list("stop_strings").stream()
            .map(stop -> config.string("stop_strings", stop))
            .toList();
    return new GenerationDefaults(
        config.flag("do_sample", false) ? temperature : 0,
        topK(config),
        upTo(config, "top_p", 1, 1),
        upTo(config, "min_p", 0, 1),
        penalty,
        config.has("max_new_tokens")
            ? OptionalInt.of(config.count("max_new_tokens", config.get("max_new_tokens")))
            : OptionalInt.empty(),
        stops);
  }

  /** Files that were written for vLLM say "no limit" with -1. */
  private static int topK(JsonObject config) {
    if (!config.has("top_k")) {
      return 50;
    }
    return config.number("top_k", 0) == -1 ? 0 : config.count("top_k", config.get("top_k"));
  }

  private static double upTo(JsonObject config, String key, double absent, double most) {
    double value = config.number(key, absent);
    if (value < 0 || value > most) {
      throw config.wrong(key, most == 1 ? "from 0 to 1" : "0 or more");
    }
    return value;
  }
}
