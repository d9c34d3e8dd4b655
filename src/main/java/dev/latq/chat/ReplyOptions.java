package dev.latq.chat;

import dev.latq.internal.generation.SamplingChoices;
import dev.latq.internal.generation.Task;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.text.chat.Answer;
import dev.latq.model.Sampling;
import java.util.List;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/** How a {@link Reply} is drawn. Immutable: each {@code with} method gives a copy. */
public final class ReplyOptions {
  private static final ReplyOptions DEFAULTS =
      new ReplyOptions(null, OptionalInt.empty(), List.of());

  private final @Nullable Sampling sampling;
  private final OptionalInt maxTokens;
  private final List<String> stops;

  private ReplyOptions(@Nullable Sampling sampling, OptionalInt maxTokens, List<String> stops) {
    this.sampling = sampling;
    this.maxTokens = maxTokens;
    this.stops = stops;
  }

  /** What the folder's generation_config.json asks for, with a new seed for each reply. */
  public static ReplyOptions defaults() {
    return DEFAULTS;
  }

  /** Replaces all of {@link TextModel#sampling}, and fixes the seed. */
  public ReplyOptions withSampling(Sampling sampling) {
    return new ReplyOptions(sampling, maxTokens, stops);
  }

  /** Ends a reply after so many tokens. */
  public ReplyOptions withMaxTokens(int tokens) {
    if (tokens < 1) {
      throw new IllegalArgumentException("a reply needs at least 1 token, but may have " + tokens);
    }
    return new ReplyOptions(sampling, OptionalInt.of(tokens), stops);
  }

  /** Ends a reply before the first of these texts. */
  public ReplyOptions withStops(List<String> stops) {
    if (stops.stream().anyMatch(String::isEmpty)) {
      throw new IllegalArgumentException("a stop string must not be empty");
    }
    return new ReplyOptions(sampling, maxTokens, List.copyOf(stops));
  }

  List<String> stops() {
    return stops;
  }

  int maxTokens(TextRuntime runtime) {
    return maxTokens.orElse(runtime.maxTokens());
  }

  Task task(TextRuntime runtime, int[] prompt, Answer answer) {
    Sampling chosen = sampling != null ? sampling : SamplingChoices.NONE.over(runtime.sampling());
    return new Task(prompt, answer, chosen, maxTokens(runtime));
  }
}
