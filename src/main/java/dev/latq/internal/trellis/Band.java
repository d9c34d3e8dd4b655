package dev.latq.internal.trellis;

import dev.latq.internal.code.Code;

/**
 * Rows that are coded together. Kernels: trellis/band.cl.
 *
 * <p>A diagonal runs down the band: in each row it takes the next position of its group, and after
 * the last the first. The rotation mixes a row and not a column, so straight down a column rows
 * that resemble each other would be far from Gaussian. A ring runs through {@link #fold} diagonals,
 * one after the other, and then back to its start.
 */
public record Band(TrellisCode code, int kept, int rows) {
  /** No ring is longer. */
  public static final int MAX_ROWS = 1024;

  private static final int GROUP = TrellisCode.GROUP;

  /**
   * Shorter rings lose to their seam, so a low band folds diagonals into rings of about this
   * length.
   */
  private static final int RING = 512;

  /** The rows of each band but a matrix's last: at most 2^23 weights, unless rows are very long. */
  static int height(int kept) {
    int lengthBits = 32 - Integer.numberOfLeadingZeros(kept - 1);
    return Math.max(GROUP, Math.min(MAX_ROWS, 1 << (23 - lengthBits)));
  }

  public static Band of(Code code, int kept, int rows) {
    return new Band((TrellisCode) code, kept, rows);
  }

  /** As bandOf in trellis/band.cl takes it. */
  int[] shape() {
    return new int[] {rows, kept, code.quarters(), fold()};
  }

  /** The diagonals: whole groups. Positions from {@code kept} on have a coded bit and no value. */
  public int width() {
    return (kept + GROUP - 1) & -GROUP;
  }

  /**
   * The diagonals per ring. From four rows on a ring stays within a group, as error feedback needs.
   */
  public int fold() {
    int fold = 1;
    while (fold * rows < RING && fold < (rows < 4 ? 256 : GROUP)) {
      fold *= 2;
    }
    return fold;
  }

  public static int position(int diagonal, int row) {
    return (diagonal & -GROUP) | ((diagonal + row) & (GROUP - 1));
  }

  /**
   * Where a row's bytes start: a coded bit per diagonal's position, then the plain bits per weight.
   */
  public long rowStart(int row) {
    int plain = code.quarters() / 4 - 1;
    long rich = code.richRows(row);
    return (long) row * (width() / 8)
        + (row - rich) * ((kept * plain + 7) / 8)
        + rich * ((kept * (plain + 1) + 7) / 8);
  }

  public int bytes() {
    return Math.toIntExact(rowStart(rows));
  }
}
