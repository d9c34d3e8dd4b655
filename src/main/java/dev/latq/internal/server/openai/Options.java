package dev.latq.internal.server.openai;

import dev.latq.internal.generation.SamplingChoices;
import dev.latq.internal.server.http.Refusal;
import dev.latq.model.Sampling;
import java.math.BigInteger;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/** The fields that both kinds of request have. */
final class Options {
  private static final int MOST_RIVALS = 20;
  private static final int MOST_STOPS = 16;
  private static final int LONGEST_STOP = 1000;

  final Sampling sampling;
  final List<String> stops;
  final boolean streams;
  final boolean streamsUsage;

  private final String limitKey;
  private final @Nullable Integer limit;

  Options(Fields request, Sampling defaults) {
    request.allowOnly("n", "gives one choice; send a request for each", 1);
    request.allowOnly("logit_bias", "does not bias logits", Map.of());
    request
        .object("response_format")
        .allowOnly("type", "does not hold an answer to a format; ask for it in the prompt", "text");
    sampling = choices(request).over(defaults);
    stops = stops(request);
    streams = request.flag("stream", false);
    streamsUsage = request.object("stream_options").flag("include_usage", false);
    limitKey =
        request.get("max_completion_tokens") != null ? "max_completion_tokens" : "max_tokens";
    limit = request.whole(limitKey, 1, Integer.MAX_VALUE);
  }

  private static SamplingChoices choices(Fields request) {
    // Clients that were written for vLLM say "no limit" with -1.
    Integer topK = request.whole("top_k", -1, Integer.MAX_VALUE);
    return new SamplingChoices(
        request.number("temperature", 0, 100),
        topK == null ? null : Math.max(0, topK),
        request.number("top_p", 0, 1),
        request.number("min_p", 0, 1),
        request.number("repetition_penalty", 0.01, 100),
        request.number("presence_penalty", -100, 100),
        request.number("frequency_penalty", -100, 100),
        seed(request));
  }

  private static @Nullable Long seed(Fields request) {
    Object seed = request.get("seed");
    if (seed instanceof Integer || seed instanceof Long || seed instanceof BigInteger) {
      return ((Number) seed).longValue();
    } else if (seed != null) {
      throw request.wrong("seed", "a whole number");
    }
    return null;
  }

  private static List<String> stops(Fields request) {
    Object given = request.get("stop");
    List<?> items =
        given instanceof List<?> list ? list : given == null ? List.of() : List.of(given);
    if (items.size() > MOST_STOPS
        || !items.stream()
            .allMatch(item -> item instanceof String stop && stop.length() <= LONGEST_STOP)) {
      throw request.wrong(
          "stop",
          "a string, or a list of up to %s, of at most %s characters"
              .formatted(MOST_STOPS, LONGEST_STOP));
    }
    return items.stream().map(String.class::cast).filter(stop -> !stop.isEmpty()).toList();
  }

  /** How many of the likeliest tokens a field asks to have listed. */
  static OptionalInt rivals(Fields request, String key) {
    Integer count = request.whole(key, 0, MOST_RIVALS);
    return count == null ? OptionalInt.empty() : OptionalInt.of(count);
  }

  /** The request's limit, or else {@code absent}. Refuses what the context cannot hold. */
  int maxTokens(int absent, String promptKey, int promptLength, int context) {
    if (promptLength >= context) {
      throw tooLong(context, "the prompt has " + promptLength + ". Shorten it", promptKey);
    } else if (limit != null && limit > context - promptLength) {
      throw tooLong(
          context,
          "the prompt has %s and '%s' is %s. Shorten the prompt, or ask for at most %s"
              .formatted(promptLength, limitKey, limit, context - promptLength),
          limitKey);
    }
    return limit != null ? limit : absent;
  }

  /** Clients look for these first words to tell when to shorten a chat. */
  private static Refusal tooLong(int context, String cause, String key) {
    return new Refusal(
        400,
        "context_length_exceeded",
        "This model's maximum context length is " + context + " tokens, but " + cause + ".",
        key);
  }
}
