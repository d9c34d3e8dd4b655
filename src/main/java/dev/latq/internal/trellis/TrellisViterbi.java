package dev.latq.internal.trellis;

import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * The search for one ring at a time. Kernel: trellis/viterbi.cl.
 *
 * <p>A first pass runs across the ring's seam from any state, and keeps the state in which its best
 * path crosses. A second runs once around, from that state to that state. Of two equal branches the
 * one from the lower state wins, and of equal ends the lowest.
 */
final class TrellisViterbi {
  private final TrellisSearch search;
  private final int states;
  private final int memory;

  /** By a weight's bits: its tables, and the label of each butterfly's first branch. */
  private final TrellisSearch.Cells[] tables = new TrellisSearch.Cells[8];

  private final int[][] firstLabels = new int[8][];

  private final int[] bits;
  private final int[] cells;
  private final int[] windows;

  /** Per 32 ticks and state, a bit for each tick: whether the upper of its two forerunners won. */
  private final int[][] decisions;

  private int[] costs;
  private int[] next;

  TrellisViterbi(TrellisSearch search, int maxTicks) {
    this.search = search;
    TrellisCode code = search.code();
    states = code.states();
    memory = code.memory();
    byte[] labels = code.labels();
    for (int k = code.bits(0); k <= code.bits(3); k++) {
      int shift = k - 1;
      tables[k] = search.cells(k);
      firstLabels[k] =
          IntStream.range(0, states / 2).map(j -> (labels[2 * j] & 255) >> shift).toArray();
    }
    bits = new int[maxTicks];
    cells = new int[maxTicks];
    windows = new int[Math.max(maxTicks, 2 * search.seamTicks())];
    decisions = new int[(windows.length + 31) / 32][states];
    costs = new int[states];
    next = new int[states];
  }

  void set(int tick, int weightBits, int cell) {
    bits[tick] = weightBits;
    cells[tick] = cell;
  }

  /** What {@link TrellisSearch.Cells#nearest} has for a tick, under a label of eight bits. */
  int nearest(int tick, int label) {
    TrellisSearch.Cells table = tables[bits[tick]];
    return table.nearest()[cells[tick] * table.labels() + (label >> (bits[tick] - 1))];
  }

  /** Each tick's window. */
  int[] closedPath(int ticks) {
    int seam = search.seamTicks();
    Arrays.fill(costs, 0);
    forward(Math.floorMod(-seam, ticks), 2 * seam, ticks);
    int best = 0;
    for (int state = 1; state < states; state++) {
      best = costs[state] < costs[best] ? state : best;
    }
    traceBack(best, 2 * seam);
    // In a ring that is shorter than a state, the state's bits must repeat.
    int crossing = 0;
    for (int bit = 0; bit < memory; bit++) {
      crossing |= (windows[seam - 1] >> (bit % ticks) & 1) << bit;
    }
    // Any state is reached from the crossing for less than this.
    Arrays.fill(costs, memory * TrellisSearch.MAX_MISS + 1);
    costs[crossing] = 0;
    forward(0, ticks, ticks);
    traceBack(crossing, ticks);
    return windows;
  }

  private void forward(int first, int count, int ticks) {
    for (int done = 0; done < count; done++) {
      int tick = (first + done) % ticks;
      TrellisSearch.Cells table = tables[bits[tick]];
      int[] decided = decisions[done / 32];
      if (done % 32 == 0) {
        Arrays.fill(decided, 0);
      }
      advance(
          table.misses(),
          cells[tick] * table.labels(),
          table.labels() / 2,
          firstLabels[bits[tick]],
          decided,
          done % 32);
      int[] before = costs;
      costs = next;
      next = before;
    }
  }

  /** Butterfly j leads from states j and j + states / 2 to 2j and 2j + 1. */
  private void advance(short[] misses, int cell, int flip, int[] labels, int[] decided, int bit) {
    int[] from = costs;
    int[] to = next;
    for (int j = 0; j < labels.length; j++) {
      int straight = misses[cell + labels[j]];
      int crossed = misses[cell + (labels[j] ^ flip)];
      int even = from[j] + straight;
      int odd = from[j] + crossed;
      int evenGain = from[j + labels.length] + crossed - even;
      int oddGain = from[j + labels.length] + straight - odd;
      to[2 * j] = even + (evenGain & evenGain >> 31);
      to[2 * j + 1] = odd + (oddGain & oddGain >> 31);
      decided[2 * j] |= evenGain >>> 31 << bit;
      decided[2 * j + 1] |= oddGain >>> 31 << bit;
    }
  }

  private void traceBack(int end, int count) {
    for (int tick = count - 1, state = end; tick >= 0; tick--) {
      windows[tick] = state | (decisions[tick / 32][state] >> (tick % 32) & 1) << memory;
      state = windows[tick] >> 1;
    }
  }
}
