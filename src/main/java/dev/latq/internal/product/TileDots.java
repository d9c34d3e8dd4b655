package dev.latq.internal.product;

import java.nio.ShortBuffer;
import java.util.Arrays;

/**
 * Many vectors, for any layout. A run of rows is decoded once. A few of its columns at a time are
 * turned, so that a loop runs down the rows with one number of a vector, which the JIT vectorises.
 *
 * <p>Where all values are bytes, an int holds two columns, which one multiplication serves as in
 * {@link VoronoiDots}.
 */
public final class TileDots {
  /** A product's low half may be negative, and must not borrow from the high one. */
  public static final int NO_BORROW = 1 << 15;

  private static final int MOST_ROWS = 512;
  private static final int MOST_WEIGHTS = 1 << 22;

  /**
   * The turned words stay in the first-level cache, and the sums of these vectors in the second.
   */
  private static final int WORDS = 16;

  private static final int VECTORS = 256;

  /** How many products add up in an int. Both are multiples of twice {@link #WORDS}. */
  private static final int BYTES_RUN = 1 << 17;

  private static final int SHORTS_RUN = 128;

  private short[][] decoded = {};
  private final int[][] turned = new int[WORDS][MOST_ROWS];
  private final int[][] sums = new int[VECTORS][];
  private final long[][] totals = new long[VECTORS][];
  private final short[] x = new short[2 * WORDS];

  static int mostRows(int kept) {
    return Math.max(Panels.ROWS, Math.min(MOST_ROWS, MOST_WEIGHTS / kept) & -Panels.ROWS);
  }

  void multiply(
      HeapPanels rows,
      int firstRow,
      int height,
      ShortBuffer operand,
      int vectors,
      boolean inShorts,
      HeapPanels.Dots dots) {
    int count = Math.min(height, rows.rows() - firstRow);
    int kept = rows.rowFormat().kept();
    int columns = inShorts ? WORDS : 2 * WORDS;
    decode(rows, firstRow, count);
    for (int first = 0; first < vectors; first += VECTORS) {
      int some = Math.min(VECTORS, vectors - first);
      clear(some);
      for (int column = 0; column < kept; column += columns) {
        turn(column, count, inShorts);
        // Past the row's end the vectors count as zero.
        Arrays.fill(x, (short) 0);
        for (int vector = 0; vector < some; vector++) {
          operand.get((first + vector) * kept + column, x, 0, Math.min(columns, kept - column));
          for (int c = 0; c < WORDS; c += 4) {
            if (inShorts) {
              addFour(sums[vector], count, turned, x, c);
            } else {
              addFourPairs(sums[vector], count, turned, x, c);
            }
          }
          if ((column + columns) % (inShorts ? SHORTS_RUN : BYTES_RUN) == 0) {
            carry(sums[vector], totals[vector], count);
          }
        }
      }
      for (int vector = 0; vector < some; vector++) {
        for (int row = 0; row < count; row++) {
          dots.accept(firstRow + row, first + vector, totals[vector][row] + sums[vector][row]);
        }
      }
    }
  }

  private void decode(HeapPanels rows, int firstRow, int count) {
    int length = (rows.rowFormat().kept() + x.length - 1) & -x.length;
    if (decoded.length < count || decoded[0].length < length) {
      // It keeps the larger of each side where that is not too much, so shapes may take turns.
      int longest = decoded.length == 0 ? length : Math.max(length, decoded[0].length);
      int most = Math.max(count, decoded.length);
      decoded =
          (long) most * longest <= MOST_WEIGHTS
              ? new short[most][longest]
              : new short[count][length];
    }
    for (int row = 0; row < count; row += Panels.ROWS) {
      int end = Math.min(count, row + Panels.ROWS);
      rows.decode(firstRow + row, end - row, Arrays.copyOfRange(decoded, row, end));
    }
  }

  private void clear(int vectors) {
    for (int vector = 0; vector < vectors; vector++) {
      if (sums[vector] == null) {
        sums[vector] = new int[MOST_ROWS];
        totals[vector] = new long[MOST_ROWS];
      }
      Arrays.fill(sums[vector], 0);
      Arrays.fill(totals[vector], 0);
    }
  }

  private void turn(int column, int count, boolean inShorts) {
    for (int c = 0; c < WORDS; c += 4) {
      int[] first = turned[c];
      int[] second = turned[c + 1];
      int[] third = turned[c + 2];
      int[] fourth = turned[c + 3];
      for (int row = 0; row < count; row++) {
        short[] values = decoded[row];
        first[row] = word(values, column + c, inShorts);
        second[row] = word(values, column + c + 1, inShorts);
        third[row] = word(values, column + c + 2, inShorts);
        fourth[row] = word(values, column + c + 3, inShorts);
      }
    }
  }

  private static int word(short[] values, int column, boolean inShorts) {
    return inShorts ? values[column] : values[column] + (values[column + WORDS] << 16);
  }

  private static void addFour(int[] sums, int count, int[][] columns, short[] x, int c) {
    int[] first = columns[c];
    int[] second = columns[c + 1];
    int[] third = columns[c + 2];
    int[] fourth = columns[c + 3];
    int x0 = x[c];
    int x1 = x[c + 1];
    int x2 = x[c + 2];
    int x3 = x[c + 3];
    for (int row = 0; row < count; row++) {
      sums[row] =
          sums[row] + first[row] * x0 + second[row] * x1 + third[row] * x2 + fourth[row] * x3;
    }
  }

  private static void addFourPairs(int[] sums, int count, int[][] words, short[] x, int c) {
    int[] first = words[c];
    int[] second = words[c + 1];
    int[] third = words[c + 2];
    int[] fourth = words[c + 3];
    int x0 = (x[c] << 16) + x[WORDS + c];
    int x1 = (x[c + 1] << 16) + x[WORDS + c + 1];
    int x2 = (x[c + 2] << 16) + x[WORDS + c + 2];
    int x3 = (x[c + 3] << 16) + x[WORDS + c + 3];
    for (int row = 0; row < count; row++) {
      sums[row] =
          sums[row]
              + ((first[row] * x0 + NO_BORROW) >> 16)
              + ((second[row] * x1 + NO_BORROW) >> 16)
              + ((third[row] * x2 + NO_BORROW) >> 16)
              + ((fourth[row] * x3 + NO_BORROW) >> 16);
    }
  }

  /** Moves sums into their totals, before they can overflow. */
  public static void carry(int[] sums, long[] totals, int count) {
    for (int row = 0; row < count; row++) {
      totals[row] += sums[row];
    }
    Arrays.fill(sums, 0, count, 0);
  }
}
