package dev.latq.internal.matrix;

import dev.latq.Estimator;

/**
 * What one unit of a decoded integer is worth under each estimator, in 2^-40 of the row's scale.
 * They are integers because the text of a double differs between Java versions.
 */
public record UnitSizes(long plain, long unbiased, long mmse) {
  private static final double ONE = 0x1p40;

  public UnitSizes {
    for (long step : new long[] {plain, unbiased, mmse}) {
      if (step < ONE / 65536 || step > ONE * 16) {
        throw new IllegalArgumentException("a step must be between 2^24 and 2^44, but is " + step);
      }
    }
  }

  public static UnitSizes of(double plain, double unbiased, double mmse) {
    return new UnitSizes(
        Math.round(plain * ONE), Math.round(unbiased * ONE), Math.round(mmse * ONE));
  }

  /** An estimator's size over the plain one. */
  public double relative(Estimator estimator) {
    return of(estimator) / of(Estimator.PLAIN);
  }

  public double of(Estimator estimator) {
    return switch (estimator) {
          case PLAIN -> plain;
          case UNBIASED -> unbiased;
          case MMSE -> mmse;
        }
        / ONE;
  }
}
