package dev.latq;

import dev.latq.internal.Families;

/**
 * What no scheme can beat, and what latq is expected to reach. The bounds are those of Ordentlich
 * and Polyanskiy, "Optimal Quantization for Matrix Multiplication". An error is the mean squared
 * error of a product's entries over the row length, for unit Gaussian matrices; one-sided, that is
 * also the relative error of the decoded weights.
 */
public final class Bounds {
  private static final double CRITICAL_RATE = solveCriticalRate();

  private Bounds() {}

  /** The least error when one operand is coded at this rate: 2^(-2R). */
  public static double oneSided(double bits) {
    if (!(bits >= 0)) {
      throw new IllegalArgumentException("bits must not be negative, but is " + bits);
    }
    return Math.pow(2, -2 * bits);
  }

  /** The least error when both operands are coded at this rate: Γ(R). */
  public static double twoSided(double bits) {
    double distortion = oneSided(bits);
    return bits >= CRITICAL_RATE
        ? 2 * distortion - distortion * distortion
        : 1 - (1 - twoSided(CRITICAL_RATE)) * bits / CRITICAL_RATE;
  }

  /** R*, about 0.906: below it a two-sided code does best to drop coordinates. */
  public static double criticalRate() {
    return CRITICAL_RATE;
  }

  /** The error that this scheme is expected to give with one operand coded. */
  public static double expectedOneSided(Scheme scheme) {
    return Families.choose(scheme).oneSidedError();
  }

  /** The error that this scheme is expected to give with both operands coded. */
  public static double expectedTwoSided(Scheme scheme) {
    return Families.choose(scheme).twoSidedError();
  }

  /**
   * The squared error that an ideal lattice gives on one entry of any product, one operand coded.
   *
   * @param estimator {@code UNBIASED}, or else the error is that of least squares
   * @param product the inner product of the two centred rows
   * @param energy the product of their squared norms, over their length
   */
  public static double oneSidedEntry(
      double bits, Estimator estimator, double product, double energy) {
    double distortion = oneSided(bits);
    return estimator == Estimator.UNBIASED
        ? energy * distortion / (1 - distortion)
        : shrunk(distortion, product, energy);
  }

  /** The same as {@link #oneSidedEntry}, with both operands coded. */
  public static double twoSidedEntry(
      double bits, Estimator estimator, double product, double energy) {
    double levels = 1 / oneSided(bits);
    return estimator == Estimator.UNBIASED
        ? energy * (2 * levels - 1) / ((levels - 1) * (levels - 1))
        : shrunk(twoSided(bits), product, energy);
  }

  private static double shrunk(double error, double product, double energy) {
    return product * product * error * error + energy * (error - error * error);
  }

  /** R = log2(1 + 4 R ln 2) / 2, by iteration. */
  private static double solveCriticalRate() {
    double rate = 1;
    for (int i = 0; i < 100; i++) {
      rate = Math.log1p(4 * rate * Math.log(2)) / (2 * Math.log(2));
    }
    return rate;
  }
}
