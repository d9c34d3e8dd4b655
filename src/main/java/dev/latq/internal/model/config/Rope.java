package dev.latq.internal.model.config;

import java.util.List;

/**
 * Rotary positions of any type. For i below n = {@link #pairs}, a head's channels (a, b) = (i, i +
 * n) become (a cos - b sin, b cos + a sin). Channels from 2n on stay as they are.
 *
 * <p>Longrope has one set of frequencies for short texts and one for long ones. transformers
 * chooses by the last position of each call, so that its results depend on the chunks. Here the
 * model's context length chooses, once: the long set if it exceeds the length of training.
 *
 * @param frequencies radians per position, for each pair
 * @param scale of both cosine and sine. Yarn and longrope make it more than 1
 */
public record Rope(List<Double> frequencies, double scale) {
  public int pairs() {
    return frequencies.size();
  }

  /** For each of {@code count} positions, the scaled cosines of all pairs and then their sines. */
  public float[] table(int firstPosition, int count) {
    int pairs = pairs();
    float[] table = new float[Math.multiplyExact(count, 2 * pairs)];
    for (int pair = 0; pair < pairs; pair++) {
      double frequency = frequencies.get(pair);
      for (int row = 0; row < count; row++) {
        double angle = (firstPosition + row) * frequency;
        table[2 * row * pairs + pair] = (float) (scale * StrictMath.cos(angle));
        table[(2 * row + 1) * pairs + pair] = (float) (scale * StrictMath.sin(angle));
      }
    }
    return table;
  }
}
