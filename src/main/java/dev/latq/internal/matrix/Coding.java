package dev.latq.internal.matrix;

import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.VoronoiCode;

/**
 * How rows of one length are coded. Coordinate c of group g is position c * groups + g of the
 * rotated row, so that neighbouring groups lie in neighbouring vector lanes.
 *
 * @param kept how many rotated coordinates are coded: all columns, unless the row is sketched
 * @param seed the rotation's seed
 */
public record Coding(VoronoiCode code, int columns, int kept, long seed) {
  /** Beyond this length the Hadamard transform has too few bits left in 32. */
  public static final int MAX_COLUMNS = 1 << 20;

  public Coding {
    if (columns < 1 || columns > MAX_COLUMNS) {
      throw new IllegalArgumentException(
          "a row must have between 1 and " + MAX_COLUMNS + " columns, but has " + columns);
    }
    if (kept < 1 || kept > columns) {
      throw new IllegalArgumentException("kept must be between 1 and " + columns + ": " + kept);
    }
  }

  public int groups() {
    return (kept + code.groupSize() - 1) / code.groupSize();
  }

  public int digitBytes() {
    return Radix.of(code.q()).bytes(groups() * code.groupSize());
  }

  public int indexBytes() {
    return (groups() * code.indexBits() + 7) / 8;
  }

  /** Digits, fixed-width indices, a mean and a scale. */
  public long rowBytes() {
    return (long) digitBytes() + indexBytes() + Float.BYTES + Short.BYTES;
  }
}
