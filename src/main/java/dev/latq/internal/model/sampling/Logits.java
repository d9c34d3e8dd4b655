package dev.latq.internal.model.sampling;

import dev.latq.LatqException;

/** The steps of a softmax. A logit that is not a number counts as minus infinity. */
public final class Logits {
  private static final int STEPS_PER_OCTAVE = 256;
  private static final double STEP = StrictMath.log(2) / STEPS_PER_OCTAVE;
  private static final double STEPS_PER_NAT = 1 / STEP;

  /** Adding this rounds to a whole number and leaves it in the low bits, faster than a cast. */
  private static final double ROUNDER = 0x1p52;

  /** Below this, all of a vocabulary together stays under the last bit of the likeliest token. */
  private static final double LEAST_EXPONENT = -64;

  private static final double[] FALLING = new double[STEPS_PER_OCTAVE];

  static {
    for (int i = 0; i < STEPS_PER_OCTAVE; i++) {
      FALLING[i] = StrictMath.exp(-i * STEP);
    }
  }

  private Logits() {}

  /** The token with the largest logit; of several, the first. */
  public static int likeliest(float[] logits, int offset, int count) {
    int best = -1;
    float largest = Float.NEGATIVE_INFINITY;
    for (int i = offset; i < offset + count; i++) {
      if (logits[i] > largest) {
        largest = logits[i];
        best = i - offset;
      }
    }
    if (!Float.isFinite(largest)) {
      throw new LatqException(
          "the model's logits are not finite. Look for weights that are not, with 'latq inspect'"
              + " on the original, and quantize it again.");
    }
    return best;
  }

  /**
   * e^x for x up to 0, to 13 digits. Math.exp differs between processors, and StrictMath.exp would
   * take milliseconds for a vocabulary.
   */
  public static double exp(double x) {
    if (!(x > LEAST_EXPONENT)) {
      return 0;
    }
    double rounded = ROUNDER - x * STEPS_PER_NAT;
    int steps = (int) Double.doubleToRawLongBits(rounded);
    double rest = x + (rounded - ROUNDER) * STEP;
    double octaves = Double.longBitsToDouble((1023L - steps / STEPS_PER_OCTAVE) << 52);
    double series = 1 + rest * (1 + rest * (0.5 + rest * (1.0 / 6)));
    return FALLING[steps & (STEPS_PER_OCTAVE - 1)] * series * octaves;
  }
}
