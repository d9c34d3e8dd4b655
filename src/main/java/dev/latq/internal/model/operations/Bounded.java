package dev.latq.internal.model.operations;

/** Float arithmetic that every device rounds alike. Kernels: bounded.cl, sums.cl. */
public final class Bounded {
  static final float TINY = 0x1p-50f;
  static final float LARGE = 0x1p50f;
  static final float LOG2_E = 1.442695f;

  private static final int PARTS = 64;

  private Bounded() {}

  /** Zero below 2^-50 and at most 2^50 in size, so that no later step meets a denormal or a NaN. */
  public static float bounded(float x) {
    float size = Math.abs(x);
    return size < TINY ? 0 : size <= LARGE ? x : Math.copySign(LARGE, x);
  }

  static float times(float a, float b) {
    return bounded(a * b);
  }

  /** A product that drops its last bit, which keeps a compiler from fusing it with an addition. */
  static float timesInRange(float a, float b) {
    return Float.intBitsToFloat(Float.floatToRawIntBits(a * b) & -2);
  }

  /** A half goes away from zero. */
  static int nearest(float x) {
    return (int) (x + Math.copySign(0.5f, x));
  }

  static float reciprocal(float positive) {
    float x = Math.max(positive, TINY);
    float r = Float.intBitsToFloat(0x7ef311c7 - Float.floatToRawIntBits(x));
    for (int i = 0; i < 3; i++) {
      r = timesInRange(r, 2 - timesInRange(x, r));
    }
    return r;
  }

  static float inverseRoot(float positive) {
    float x = Math.max(positive, TINY);
    float r = Float.intBitsToFloat(0x5f375a86 - (Float.floatToRawIntBits(x) >> 1));
    for (int i = 0; i < 3; i++) {
      r = timesInRange(0.5f * r, 3 - timesInRange(timesInRange(x, r), r));
    }
    return r;
  }

  /** 2^x for x of at most 0, and at least 2^-64: Taylor's series around the nearest integer. */
  static float twoToThe(float exponent) {
    float x = Math.max(exponent, -64);
    int whole = (int) (x - 0.5f);
    float rest = x - (float) whole;
    float power = timesInRange(rest, 0.0013333558f) + 0.009618129f;
    power = timesInRange(power, rest) + 0.05550411f;
    power = timesInRange(power, rest) + 0.2402265f;
    power = timesInRange(power, rest) + 0.6931472f;
    power = timesInRange(power, rest) + 1;
    return Float.intBitsToFloat(Float.floatToRawIntBits(power) + (whole << 23));
  }

  /** cap * tanh(x), or x if the cap is 0. */
  static float capped(float x, float cap) {
    if (cap == 0) {
      return x;
    }
    float e = twoToThe(times(Math.abs(x), -2.88539f));
    return times(Math.copySign(times(1 - e, reciprocal(1 + e)), x), cap);
  }

  /** Term j goes to part j mod 64, and the parts are folded in halves: any work-group can do so. */
  static float sum(float[] terms) {
    float[] parts = new float[PARTS];
    for (int j = 0; j < terms.length; j++) {
      parts[j % PARTS] += terms[j];
    }
    for (int half = PARTS / 2; half > 0; half /= 2) {
      for (int j = 0; j < half; j++) {
        parts[j] += parts[j + half];
      }
    }
    return parts[0];
  }

  static float dot(float[] a, float[] b) {
    return sum(eachTimes(a, b));
  }

  /** The products of a's entries with the first of b's. */
  static float[] eachTimes(float[] a, float[] b) {
    float[] products = new float[a.length];
    for (int j = 0; j < a.length; j++) {
      products[j] = times(a[j], b[j]);
    }
    return products;
  }

  /** The largest size, and at least 2^-50. */
  static float peak(float[] x) {
    float peak = TINY;
    for (float value : x) {
      peak = Math.max(peak, Math.abs(value));
    }
    return peak;
  }

  static float normFactor(float squares, int count, float epsilon) {
    return inverseRoot(times(squares, 1f / count) + epsilon);
  }
}
