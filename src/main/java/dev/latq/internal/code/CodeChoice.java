package dev.latq.internal.code;

/**
 * The code that a scheme stands for.
 *
 * @param share the part of each rotated row that is kept: 1, unless the scheme sketches
 */
public record CodeChoice(Tuning tuning, double share) {
  /** How many coordinates of a row are coded: whole groups, and at least one. */
  public int kept(int columns) {
    int size = tuning.code().groupSize();
    return share == 1
        ? columns
        : Math.min(columns, Math.max(size, (int) (share * columns) / size * size));
  }

  /** Bits per weight of digits and fixed-width indices. */
  public double rate() {
    return share * tuning.code().rate();
  }

  /** The squared error expected of decoded Gaussian rows, over their energy. */
  public double oneSidedError() {
    return 1 - share * (1 - tuning.error());
  }

  /** The same for a product of two such matrices, under the least-squares estimator. */
  public double twoSidedError() {
    return 1 - share * (1 - tuning.error()) * (1 - tuning.error());
  }
}
