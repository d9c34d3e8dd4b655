package dev.latq.internal.model.sampling;

import dev.latq.internal.code.SplitMix;
import dev.latq.model.Sampling;
import org.jspecify.annotations.Nullable;

/**
 * Draws tokens as {@link Sampling} describes. A draw depends on its arguments alone; the object
 * only keeps scratch memory, so it serves one thread at a time.
 */
public final class Sampler {
  private final int vocabulary;
  private final Ranking ranking = new Ranking();
  private @Nullable Penalties penalties;

  /** Of each candidate, in their order: its probability over that of the likeliest token. */
  private double[] weights = new double[0];

  public Sampler(int vocabulary) {
    this.vocabulary = vocabulary;
  }

  /**
   * Draws the token that follows the first {@code length} of {@code tokens}.
   *
   * @param logits a row of them from {@code offset} on, which stays as it is
   * @param promptLength the tokens before this place count as given, and the others as drawn
   */
  public int draw(
      float[] logits, int offset, Sampling sampling, int[] tokens, int length, int promptLength) {
    if (!Penalties.areSet(sampling)) {
      return choose(logits, offset, sampling, length);
    }
    if (penalties == null) {
      penalties = new Penalties(vocabulary);
    }
    float[] lowered = penalties.apply(logits, offset, sampling, tokens, length, promptLength);
    return choose(lowered, 0, sampling, length);
  }

  private int choose(float[] logits, int offset, Sampling sampling, int position) {
    int best = Logits.likeliest(logits, offset, vocabulary);
    double temperature = sampling.temperature();
    // The reciprocal of a smaller temperature could overflow.
    if (temperature < Float.MIN_NORMAL) {
      return best;
    }
    float top = logits[offset + best];
    double sharpness = 1 / temperature;

    // The candidates are the ranked tokens, or else all tokens by id, which saves the sorting.
    boolean ranked = sampling.topK() > 0 && sampling.topK() < vocabulary;
    int count =
        ranked
            ? ranking.rank(logits, offset, vocabulary, sampling.topK(), Float.NEGATIVE_INFINITY)
            : vocabulary;
    double total = weigh(logits, offset, top, sharpness, ranked, count);
    if (sampling.topP() < 1) {
      if (!ranked) {
        // The tokens below this weight have less than 1 - p together, so none is among those kept.
        double negligible = (1 - sampling.topP()) * total / (2.0 * vocabulary);
        float floor = Math.nextDown((float) (top + temperature * StrictMath.log(negligible)));
        ranked = true;
        count = ranking.rank(logits, offset, vocabulary, vocabulary, floor);
        weigh(logits, offset, top, sharpness, true, count);
      }
      count = countThatReaches(sampling.topP() * total, count);
    }
    int place = pick(uniform(sampling.seed(), position), sampling.minP(), count);
    return ranked ? ranking.token(place) : place;
  }

  /** Fills in the weights, and returns their sum. */
  private double weigh(
      float[] logits, int offset, double top, double sharpness, boolean ranked, int count) {
    if (weights.length < count) {
      weights = new double[count];
    }
    double total = 0;
    for (int i = 0; i < count; i++) {
      weights[i] = Logits.exp((logits[offset + (ranked ? ranking.token(i) : i)] - top) * sharpness);
      total += weights[i];
    }
    return total;
  }

  private int countThatReaches(double wanted, int count) {
    int kept = 1;
    for (double sum = weights[0]; sum < wanted && kept < count; kept++) {
      sum += weights[kept];
    }
    return kept;
  }

  /** The candidate at a fraction of the summed weights, of those that are heavy enough. */
  private int pick(double fraction, double leastWeight, int count) {
    double total = 0;
    for (int i = 0; i < count; i++) {
      total += weights[i] >= leastWeight ? weights[i] : 0;
    }
    // The same sums in the same order end at the total, which is above the target.
    double target = fraction * total;
    int place = -1;
    for (double sum = 0; sum <= target; sum += weights[place] >= leastWeight ? weights[place] : 0) {
      place++;
    }
    return place;
  }

  /** From 0 up to 1. The seed is mixed first, so that near seeds do not give shifted streams. */
  private static double uniform(long seed, int position) {
    return (SplitMix.at(SplitMix.at(seed, 0), position) >>> 11) * 0x1p-53;
  }
}
