package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.nearest;
import static dev.latq.internal.model.operations.Bounded.reciprocal;
import static dev.latq.internal.model.operations.Bounded.times;
import static dev.latq.internal.model.operations.Bounded.timesInRange;

import java.util.Arrays;

/**
 * A key or a value as the cache holds it. Kernels: write_cache.cl, pages.cl.
 *
 * @param codes one for each channel: a signed byte, or 4 bits that stand for a {@link #level}
 * @param scale the bits of a bfloat16
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record HeadCode(int[] codes, short scale) {
  /** Half of the 16 levels of Lloyd and Max for Gaussian numbers, in bytes. */
  private static final int[] LEVELS = {6, 18, 31, 44, 58, 75, 96, 127};

  /** A head has so few channels that the best scale is often not the expected one. */
  private static final int TRIALS = 8;

  static HeadCode of(float[] x, int bits) {
    return bits == 8 ? inBytes(x) : inNibbles(x);
  }

  static int level(int code) {
    return (code & 8) == 0 ? LEVELS[code & 7] : -LEVELS[code & 7];
  }

  static float widened(short bfloat) {
    return Float.intBitsToFloat(bfloat << 16);
  }

  private static HeadCode inBytes(float[] x) {
    int bits = Float.floatToRawIntBits(times(Bounded.peak(x), 1f / 127));
    short scale = (short) ((bits + 0xffff) >> 16);
    float factor = reciprocal(widened(scale));
    int[] codes = new int[x.length];
    Arrays.setAll(codes, j -> Math.max(-127, Math.min(127, nearest(times(x[j], factor)))));
    return new HeadCode(codes, scale);
  }

  /**
   * The codes that point most nearly x's way, and the scale that leaves its product with itself
   * unchanged.
   */
  private static HeadCode inNibbles(float[] x) {
    float squares = Bounded.dot(x, x);
    float factor = Bounded.normFactor(squares, x.length, 0);
    float bestDot = 0;
    float bestEnergy = 1;
    int best = 0;
    float[] dots = new float[x.length];
    float[] energies = new float[x.length];
    for (int trial = 0; trial < TRIALS; trial++) {
      for (int j = 0; j < x.length; j++) {
        float size = sizeInUnits(x[j], factor);
        float level = (float) LEVELS[levelNumber(size, trial)];
        dots[j] = timesInRange(size, level);
        energies[j] = timesInRange(level, level);
      }
      float dot = Bounded.sum(dots);
      float energy = Bounded.sum(energies);
      if (dot * dot * bestEnergy > bestDot * bestDot * energy) {
        best = trial;
        bestDot = dot;
        bestEnergy = energy;
      }
    }
    int[] codes = new int[x.length];
    for (int j = 0; j < x.length; j++) {
      codes[j] = levelNumber(sizeInUnits(x[j], factor), best) + (x[j] < 0 ? 8 : 0);
    }
    float scale = times(times(squares, factor), reciprocal(bestDot));
    return new HeadCode(codes, (short) ((Float.floatToRawIntBits(scale) + 0x8000) >> 16));
  }

  /** Relative to the root mean square. Only squares that were bounded can make it more than 16. */
  private static float sizeInUnits(float x, float factor) {
    return Math.min(times(Math.abs(x), factor), 16);
  }

  /** The number of the nearest level, for a size of root mean square 1. */
  private static int levelNumber(float size, int trial) {
    int twice = (int) times(size, (float) (74 + 5 * trial));
    int number = 0;
    while (number < 7 && twice >= LEVELS[number] + LEVELS[number + 1]) {
      number++;
    }
    return number;
  }
}
