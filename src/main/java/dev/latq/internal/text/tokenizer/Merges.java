package dev.latq.internal.text.tokenizer;

import java.util.Arrays;

/** The table of merges, by pairs of tokens. It has no object per merge: there may be 500,000. */
final class Merges {
  static final long NONE = -1;

  private final long[] pairs;
  private final long[] merges;
  private final int shift;

  /** {@code triples} holds each merge's left, right and resulting token, in the order of rank. */
  Merges(int[] triples) {
    int slots = Integer.highestOneBit(triples.length / 2 + 1) * 2;
    shift = Long.numberOfLeadingZeros(slots - 1L);
    pairs = new long[slots];
    merges = new long[slots];
    Arrays.fill(merges, NONE);
    for (int i = 0; i < triples.length; i += 3) {
      long pair = join(triples[i], triples[i + 1]);
      int slot = slot(pair);
      pairs[slot] = pair;
      merges[slot] = join(i / 3, triples[i + 2]);
    }
  }

  /** The rank in the high half and the resulting token in the low half, or {@link #NONE}. */
  long find(int left, int right) {
    return merges[slot(join(left, right))];
  }

  static long join(int high, int low) {
    return ((long) high << 32) | low;
  }

  private int slot(long pair) {
    int slot = (int) ((pair * 0x9e3779b97f4a7c15L) >>> shift);
    while (merges[slot] != NONE && pairs[slot] != pair) {
      slot = (slot + 1) & (pairs.length - 1);
    }
    return slot;
  }
}
