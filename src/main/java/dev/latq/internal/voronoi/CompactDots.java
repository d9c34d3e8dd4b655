package dev.latq.internal.voronoi;

import dev.latq.internal.product.HeapPanels;
import dev.latq.internal.product.TileDots;
import java.nio.ShortBuffer;
import java.util.Arrays;

/**
 * A few vectors, straight from {@link CompactRows}. Each step is a short loop down the rows with no
 * branch and no table, which the JIT vectorises.
 *
 * <p>Where all values are bytes, one multiplication serves both blocks of a group: the high half of
 * (a + b * 2^16) * (y + x * 2^16) is a * x + b * y. Otherwise the blocks take turns.
 */
final class CompactDots {
  /** Each loop has a scalar start and end, which cost more than leaving the first-level cache. */
  static final int MOST_ROWS = 2048;

  private static final int HALVES = 0x00010001;

  /** Keeps twice any value of a vector positive, and within 15 bits. */
  private static final int BIAS = 1 << 14;

  /** How many groups add up in an int. */
  private static final int BYTES_RUN = 1 << 13;

  private static final int SHORTS_RUN = 8;

  /** Two quads for each of at most three slices. */
  private final int[][] quads = new int[6][MOST_ROWS];

  private final int[] jumps = new int[MOST_ROWS];
  private final int[] indices = new int[MOST_ROWS];
  private final int[] odd = new int[MOST_ROWS];
  private final int[] lowJump = new int[MOST_ROWS];
  private final int[] highJump = new int[MOST_ROWS];
  private final int[] unit = new int[MOST_ROWS];

  /** One group's dot product before its multiplier. */
  private final int[] dot = new int[MOST_ROWS];

  private final int[] sums = new int[MOST_ROWS];
  private final long[] totals = new long[MOST_ROWS];

  /** One group of the vector; and per coordinate, what its fields and what its jump are worth. */
  private final int[] x = new int[16];

  private final int[] worth = new int[8];
  private final int[] jumped = new int[8];
  private final int[] losses = new int[VoronoiCode.MAX_MULTIPLIERS];
  private int count;

  /** The bits of a biased value. The JIT would turn a product with a constant into two steps. */
  private final int full;

  CompactDots() {
    Arrays.fill(unit, 1);
    full = 2 * BIAS - 1;
  }

  void multiply(
      CompactRows rows,
      int firstRow,
      int height,
      ShortBuffer operand,
      int vectors,
      boolean inShorts,
      HeapPanels.Dots dots) {
    count = Math.min(height, rows.rows() - firstRow);
    int kept = rows.rowFormat().kept();
    int groups = rows.rowFormat().groups();
    for (int vector = 0; vector < vectors; vector++) {
      Arrays.fill(sums, 0);
      Arrays.fill(totals, 0);
      for (int group = 0; group < groups; group++) {
        for (int c = 0, at = group; c < x.length; c++, at += groups) {
          x[c] = at < kept ? operand.get(vector * kept + at) : 0;
        }
        fetch(rows, group, firstRow);
        addGroup(rows, group, inShorts);
        if ((group + 1) % (inShorts ? SHORTS_RUN : BYTES_RUN) == 0) {
          TileDots.carry(sums, totals, count);
        }
      }
      for (int row = 0; row < count; row++) {
        dots.accept(firstRow + row, vector, totals[row] + sums[row]);
      }
    }
  }

  /** Copies a group's words, and takes {@code odd} out of its fields. */
  private void fetch(CompactRows rows, int group, int firstRow) {
    for (int i = 0; i < 2 * rows.slices.size(); i++) {
      rows.get(rows.slices.get(i / 2).word(2 * group + i % 2), firstRow, quads[i], count);
    }
    if (CompactRows.jumpShift(group) == 0) {
      rows.get(rows.jumpWord(group), firstRow, jumps, count);
    }
    if (rows.indexShift(group) == 0) {
      rows.get(rows.indexWord(group), firstRow, indices, count);
    }
    CompactRows.Slice lowest = rows.slices.get(0);
    takeOdd(
        quads[0], lowest.shift(2 * group), quads[1], lowest.shift(2 * group + 1), lowest.width());
    if (rows.bits == 1) {
      mendHeads(quads[0], lowest.shift(2 * group), CompactRows.jumpShift(group));
    }
  }

  private void addGroup(CompactRows rows, int group, boolean inShorts) {
    if (inShorts) {
      addBlocks(rows, group, 0, 1, 0);
      addBlocks(rows, group, 16, 1, -1);
    } else {
      addBlocks(rows, group, 0, HALVES, 0);
    }
    for (int first = 0; first < 1 << rows.code.indexBits(); first += 4) {
      addTimesEntry(dot, inShorts ? 0 : 16, rows, group, rows.multipliers, first);
      if (rows.shifted) {
        findLosses(rows.offsets, first);
        addTimesEntry(unit, 0, rows, group, losses, first);
      }
    }
  }

  /**
   * Puts the dot products of one block or of both into {@link #dot}.
   *
   * @param half the shift of the first block
   * @param ones a 1 in each half that takes part
   * @param keep -1 to add to what is there, or 0 to replace it
   */
  private void addBlocks(CompactRows rows, int group, int half, int ones, int keep) {
    boolean both = ones == HALVES;
    int all = 0;
    for (int i = 0; i < 8; i++) {
      int first = x[half / 2 + i];
      int second = both ? x[8 + i] : 0;
      worth[i] = both ? (first << 16) + second : first;
      jumped[i] = BIAS * ones + (i == 0 ? 1 : 2) * (first + (second << 16));
      all += worth[i];
    }
    int y = ones << rows.bits;
    start(keep, half, ones, all, (both ? TileDots.NO_BORROW : 0) - y * all - BIAS * ones * y);
    for (int i = 0; i < 2 * rows.slices.size(); i++) {
      CompactRows.Slice slice = rows.slices.get(i / 2);
      addQuad(quads[i], half + slice.shift(2 * group + i % 2), slice, ones, i % 2 * 4);
    }
    int nibble = half + CompactRows.jumpShift(group);
    pickJump(lowJump, nibble, ones, 0);
    pickJump(highJump, nibble, ones, 4);
    addJump(nibble + 2, ones, y);
  }

  private void takeOdd(int[] head, int headShift, int[] tail, int tailShift, int width) {
    int[] odd = this.odd;
    for (int row = 0, count = this.count, twice = 2 * width; row < count; row++) {
      int word = head[row];
      int parity = word >>> headShift ^ tail[row] >>> tailShift;
      parity ^= parity >>> twice;
      parity = (parity ^ parity >>> width) & HALVES;
      odd[row] = parity;
      head[row] = word ^ parity << headShift;
    }
  }

  private void mendHeads(int[] head, int headShift, int jumpShift) {
    int[] jumps = this.jumps;
    for (int row = 0, count = this.count; row < count; row++) {
      head[row] ^= CompactRows.jumpsAtHead(jumps[row] >>> jumpShift) << headShift;
    }
  }

  private void start(int keep, int half, int ones, int oddWorth, int constant) {
    int[] dot = this.dot;
    int[] odd = this.odd;
    for (int row = 0, count = this.count; row < count; row++) {
      dot[row] = (dot[row] & keep) + (odd[row] >>> half & ones) * oddWorth + constant;
    }
  }

  private void addQuad(int[] words, int shift, CompactRows.Slice slice, int ones, int first) {
    int[] dot = this.dot;
    int width = slice.width();
    int mask = ((1 << width) - 1) * ones;
    int x0 = (2 * worth[first]) << slice.low();
    int x1 = (2 * worth[first + 1]) << slice.low();
    int x2 = (2 * worth[first + 2]) << slice.low();
    int x3 = (2 * worth[first + 3]) << slice.low();
    for (int row = 0, count = this.count; row < count; row++) {
      int f0 = words[row] >>> shift;
      int f1 = f0 >>> width;
      int f2 = f1 >>> width;
      // Term by term onto the sum: the JIT may mistake the two sides of an addition that look
      // alike.
      dot[row] =
          dot[row]
              + (f0 & mask) * x0
              + (f1 & mask) * x1
              + (f2 & mask) * x2
              + (f2 >>> width & mask) * x3;
    }
  }

  /** Picks one of four of {@link #jumped} by the two low bits of each nibble. */
  private void pickJump(int[] out, int shift, int ones, int first) {
    int[] jumps = this.jumps;
    int j0 = jumped[first];
    int to1 = j0 ^ jumped[first + 1];
    int to2 = j0 ^ jumped[first + 2];
    int to3 = to1 ^ jumped[first + 2] ^ jumped[first + 3];
    int full = this.full;
    for (int row = 0, count = this.count, next = shift + 1; row < count; row++) {
      int bit0 = (jumps[row] >>> shift & ones) * full;
      int bit1 = (jumps[row] >>> next & ones) * full;
      out[row] = j0 ^ (to1 & bit0) ^ ((to2 ^ (to3 & bit0)) & bit1);
    }
  }

  /** Picks one of those two by the third bit, and mirrors it about the bias by the fourth. */
  private void addJump(int shift, int ones, int y) {
    int[] dot = this.dot;
    int[] jumps = this.jumps;
    int[] low = lowJump;
    int[] high = highJump;
    int full = this.full;
    for (int row = 0, count = this.count, next = shift + 1; row < count; row++) {
      int jump = low[row] ^ ((low[row] ^ high[row]) & (jumps[row] >>> shift & ones) * full);
      int down = jumps[row] >>> next & ones;
      dot[row] += ((jump ^ down * full) + down) * y;
    }
  }

  private void findLosses(int[] offsets, int first) {
    for (int index = first; index < first + 4; index++) {
      losses[index] = 0;
      for (int i = 0; i < 8; i++) {
        losses[index] -= offsets[8 * index + i] * (x[i] + x[8 + i]);
      }
    }
  }

  /** Where a row's index is one of four from {@code first} on, adds its entry times its value. */
  private void addTimesEntry(
      int[] values, int down, CompactRows rows, int group, int[] table, int first) {
    int[] sums = this.sums;
    int[] indices = this.indices;
    int shift = rows.indexShift(group);
    int mask = (1 << rows.code.indexBits()) - 1;
    int t0 = table[first];
    int t2 = table[first + 2];
    int to1 = t0 ^ table[first + 1];
    int to3 = t2 ^ table[first + 3];
    for (int row = 0, count = this.count; row < count; row++) {
      int index = (indices[row] >>> shift & mask) ^ first;
      int bit0 = index << 31 >> 31;
      int entry = t0 ^ (to1 & bit0);
      entry ^= (entry ^ t2 ^ (to3 & bit0)) & (index << 30 >> 31);
      sums[row] += (entry & (index - 4) >> 31) * (values[row] >> down);
    }
  }
}
