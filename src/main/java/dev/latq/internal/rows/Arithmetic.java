package dev.latq.internal.rows;

/** The few rounding steps that every operation shares. */
public final class Arithmetic {
  public static final int LARGEST_FLOAT = 0x7f7fffff;
  public static final int INFINITY = 0x7f800000;

  /** Products of this many values add up in an int, even at the limit of shorts. */
  private static final int RUN = 128;

  private Arithmetic() {}

  public static long dot(short[] a, short[] b) {
    long total = 0;
    for (int first = 0; first < a.length; first += RUN) {
      int sum = 0;
      for (int j = first, end = Math.min(first + RUN, a.length); j < end; j++) {
        sum += a[j] * b[j];
      }
      total += sum;
    }
    return total;
  }

  /** x * factor / 2^shift; a half goes up. */
  public static int scale(int x, int factor, int shift) {
    return (int) (((long) x * factor + (1L << (shift - 1))) >> shift);
  }

  public static void scale(int[] x, int factor, int shift) {
    for (int j = 0; j < x.length; j++) {
      x[j] = scale(x[j], factor, shift);
    }
  }

  public static int clamp(int x, int bound) {
    return Math.max(-bound, Math.min(bound, x));
  }

  /**
   * x * 2^exponent, on the bits, because devices differ on denormals. A denormal x counts as zero,
   * a denormal result is cut off, and a result that is too large gets the bits of the ceiling.
   */
  public static float timesPowerOfTwo(float x, int exponent, int ceiling) {
    int bits = Float.floatToRawIntBits(x);
    int field = bits >> 23 & 255;
    if (field == 0) {
      return 0;
    }
    field += exponent;
    int magnitude;
    if (field > 254) {
      magnitude = ceiling;
    } else if (field > 0) {
      magnitude = field << 23 | (bits & 0x7fffff);
    } else {
      magnitude = ((bits & 0x7fffff) | 0x800000) >> Math.min(1 - field, 31);
    }
    return Float.intBitsToFloat((bits & Integer.MIN_VALUE) | magnitude);
  }
}
