package dev.latq.model;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a token is drawn from logits. Immutable.
 *
 * <pre>{@code Sampling.GREEDY.withTemperature(0.7).withTopP(0.9).withSeed(42)}</pre>
 *
 * <p>The steps come in transformers' order: penalties, temperature, top-k, top-p, min-p. Among
 * equal logits the lower id counts as the likelier. The random number depends on the seed and the
 * token's position alone, so the same settings give the same tokens on every machine and in every
 * batch.
 *
 * <p>A value outside of its range is an {@link IllegalArgumentException}.
 */
public final class Sampling {
  /** Always the likeliest token: a temperature of 0, no filter, no penalty, and the seed 0. */
  public static final Sampling GREEDY = new Sampling(0, 0, 1, 0, new Penalties(1, 0, 0), 0);

  private record Penalties(double repetition, double presence, double frequency) {}

  private final double temperature;
  private final int topK;
  private final double topP;
  private final double minP;
  private final Penalties penalties;
  private final long seed;

  private Sampling(
      double temperature, int topK, double topP, double minP, Penalties penalties, long seed) {
    this.temperature = temperature;
    this.topK = topK;
    this.topP = topP;
    this.minP = minP;
    this.penalties = penalties;
    this.seed = seed;
  }

  /** Divides the logits by a number from 0 to 100. At 0, the likeliest token is taken. */
  public Sampling withTemperature(double temperature) {
    check("the temperature", temperature, 0, 100);
    return new Sampling(temperature, topK, topP, minP, penalties, seed);
  }

  /** Keeps only so many of the likeliest tokens; 0 keeps all. */
  public Sampling withTopK(int topK) {
    if (topK < 0) {
      throw new IllegalArgumentException("top-k must be 0 or more, but is " + topK);
    }
    return new Sampling(temperature, topK, topP, minP, penalties, seed);
  }

  /**
   * Keeps the fewest likeliest tokens that reach this probability, and at least one; 1 keeps all.
   */
  public Sampling withTopP(double topP) {
    check("top-p", topP, 0, 1);
    return new Sampling(temperature, topK, topP, minP, penalties, seed);
  }

  /** Keeps the tokens with at least this share of the largest probability; 0 keeps all. */
  public Sampling withMinP(double minP) {
    check("min-p", minP, 0, 1);
    return new Sampling(temperature, topK, topP, minP, penalties, seed);
  }

  /**
   * For each token that the sequence holds, prompt included, divides a positive logit by this
   * number and multiplies a negative one. From 0.01 to 100; 1 changes nothing.
   */
  public Sampling withRepetitionPenalty(double penalty) {
    check("the repetition penalty", penalty, 0.01, 100);
    return with(new Penalties(penalty, penalties.presence, penalties.frequency));
  }

  /** Subtracts a number from -100 to 100 from the logit of each token drawn since the prompt. */
  public Sampling withPresencePenalty(double penalty) {
    check("the presence penalty", penalty, -100, 100);
    return with(new Penalties(penalties.repetition, penalty, penalties.frequency));
  }

  /** As {@link #withPresencePenalty}, but once for every time that the token was drawn. */
  public Sampling withFrequencyPenalty(double penalty) {
    check("the frequency penalty", penalty, -100, 100);
    return with(new Penalties(penalties.repetition, penalties.presence, penalty));
  }

  /** Chooses the random numbers. For another text from the same prompt, give another seed. */
  public Sampling withSeed(long seed) {
    return new Sampling(temperature, topK, topP, minP, penalties, seed);
  }

  /** See {@link #withTemperature}. */
  public double temperature() {
    return temperature;
  }

  /** See {@link #withTopK}. */
  public int topK() {
    return topK;
  }

  /** See {@link #withTopP}. */
  public double topP() {
    return topP;
  }

  /** See {@link #withMinP}. */
  public double minP() {
    return minP;
  }

  /** See {@link #withRepetitionPenalty}. */
  public double repetitionPenalty() {
    return penalties.repetition;
  }

  /** See {@link #withPresencePenalty}. */
  public double presencePenalty() {
    return penalties.presence;
  }

  /** See {@link #withFrequencyPenalty}. */
  public double frequencyPenalty() {
    return penalties.frequency;
  }

  /** See {@link #withSeed}. */
  public long seed() {
    return seed;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Sampling sampling && values().equals(sampling.values());
  }

  @Override
  public int hashCode() {
    return values().hashCode();
  }

  @Override
  public String toString() {
    return "Sampling[temperature=%s, topK=%s, topP=%s, minP=%s, %s, seed=%s]"
        .formatted(values().toArray());
  }

  private List<Object> values() {
    return List.of(temperature, topK, topP, minP, penalties, seed);
  }

  private Sampling with(Penalties others) {
    return new Sampling(temperature, topK, topP, minP, others, seed);
  }

  private static void check(String name, double value, double least, double most) {
    if (!(value >= least && value <= most)) {
      throw new IllegalArgumentException(
          "%s must be between %s and %s, but is %s".formatted(name, least, most, value));
    }
  }
}
