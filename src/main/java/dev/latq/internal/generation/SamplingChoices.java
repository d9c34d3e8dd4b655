package dev.latq.internal.generation;

import dev.latq.internal.text.chat.GenerationDefaults;
import dev.latq.model.Sampling;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** What a user says of sampling, in flags or in a request. Null leaves the default. */
public record SamplingChoices(
    @Nullable Double temperature,
    @Nullable Integer topK,
    @Nullable Double topP,
    @Nullable Double minP,
    @Nullable Double repetition,
    @Nullable Double presence,
    @Nullable Double frequency,
    @Nullable Long seed) {
  public static final SamplingChoices NONE =
      new SamplingChoices(null, null, null, null, null, null, null, null);

  static Sampling of(GenerationDefaults defaults) {
    return Sampling.GREEDY
        .withTemperature(defaults.temperature())
        .withTopK(defaults.topK())
        .withTopP(defaults.topP())
        .withMinP(defaults.minP())
        .withRepetitionPenalty(defaults.repetitionPenalty());
  }

  /** These choices over some defaults. A value out of range is an IllegalArgumentException. */
  public Sampling over(Sampling defaults) {
    Sampling sampling = defaults;
    if (temperature != null) {
      sampling = sampling.withTemperature(temperature);
    } else if (defaults.temperature() == 0 && filters()) {
      // Whoever gives a filter wants to draw; at 0 it would have no effect.
      sampling = sampling.withTemperature(1);
    }
    sampling = topK != null ? sampling.withTopK(topK) : sampling;
    sampling = topP != null ? sampling.withTopP(topP) : sampling;
    sampling = minP != null ? sampling.withMinP(minP) : sampling;
    sampling = repetition != null ? sampling.withRepetitionPenalty(repetition) : sampling;
    sampling = presence != null ? sampling.withPresencePenalty(presence) : sampling;
    sampling = frequency != null ? sampling.withFrequencyPenalty(frequency) : sampling;
    if (seed != null) {
      return sampling.withSeed(seed);
    }
    // Short enough to type again, and for every reader of JSON to keep whole.
    return sampling.temperature() == 0
        ? sampling
        : sampling.withSeed(ThreadLocalRandom.current().nextInt(Integer.MAX_VALUE));
  }

  private boolean filters() {
    return topK != null || topP != null || minP != null;
  }
}
