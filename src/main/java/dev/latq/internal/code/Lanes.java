package dev.latq.internal.code;

/**
 * UnitSizes on one coordinate of many blocks. The JIT turns a loop into vector instructions only if
 * it is short and has no branch, so each is a method of its own, and a mask is -1 or 0.
 */
public final class Lanes {
  private Lanes() {}

  /** Math.min keeps Java 17 from vectorising a loop. The difference must fit in an int. */
  public static int min(int a, int b) {
    return b + ((a - b) & ((a - b) >> 31));
  }

  public static int max(int a, int b) {
    return a - ((a - b) & ((a - b) >> 31));
  }

  public static void addMultiple(int[] sum, int times, int[] x) {
    if (times == 0) {
      return;
    }
    for (int k = 0; k < sum.length; k++) {
      sum[k] += times * x[k];
    }
  }

  /** Sets out to x * times + plus. */
  public static void affine(int[] out, int[] x, int times, int plus) {
    for (int k = 0; k < out.length; k++) {
      out[k] = x[k] * times + plus;
    }
  }

  /** Takes x where the mask is set. */
  public static void select(int[] out, int[] mask, int[] x) {
    for (int k = 0; k < out.length; k++) {
      out[k] ^= (out[k] ^ x[k]) & mask[k];
    }
  }

  public static void largestSize(int[] largest, int[] x) {
    for (int k = 0; k < x.length; k++) {
      largest[k] = max(largest[k], Math.abs(x[k]));
    }
  }

  public static void floorDivide(int[] x, int step) {
    if ((step & (step - 1)) == 0) {
      int shift = Integer.numberOfTrailingZeros(step);
      for (int k = 0; k < x.length; k++) {
        x[k] >>= shift;
      }
    } else {
      for (int k = 0; k < x.length; k++) {
        x[k] = Math.floorDiv(x[k], step);
      }
    }
  }
}
