package dev.latq.internal.model.sampling;

/** Finds the likeliest tokens and puts them in order. It allocates only when it has to grow. */
final class Ranking {
  /** A heap with the least key on top; once it is sorted, the greatest comes first. */
  private long[] keys = new long[0];

  /**
   * Ranks at most {@code most} tokens, of those whose logit is above {@code floor}.
   *
   * @return how many there are
   */
  int rank(float[] logits, int offset, int count, int most, float floor) {
    int room = Math.min(most, count);
    if (keys.length < room) {
      keys = new long[room];
    }
    int size = 0;
    int token = 0;
    for (; token < count && size < room; token++) {
      if (logits[offset + token] > floor) {
        keys[size++] = key(logits[offset + token], token);
      }
    }
    for (int parent = size / 2 - 1; parent >= 0; parent--) {
      sink(keys[parent], parent, size);
    }
    float least = size == 0 ? Float.POSITIVE_INFINITY : logits[offset + token(0)];
    for (; token < count; token++) {
      if (logits[offset + token] > least) {
        sink(key(logits[offset + token], token), 0, size);
        least = logits[offset + token(0)];
      }
    }
    for (int last = size - 1; last > 0; last--) {
      long moved = keys[last];
      keys[last] = keys[0];
      sink(moved, 0, last);
    }
    return size;
  }

  /** The token at a place; 0 is the likeliest. */
  int token(int place) {
    return ~(int) keys[place];
  }

  /** Orders as the logits do, and among equal ones puts the lower id higher. */
  private static long key(float logit, int token) {
    // Adding zero turns -0 into 0.
    int bits = Float.floatToRawIntBits(logit + 0f);
    int ordered = bits ^ ((bits >> 31) >>> 1);
    return ((long) ordered << 32) | Integer.toUnsignedLong(~token);
  }

  private void sink(long key, int from, int size) {
    int place = from;
    for (int child = 2 * place + 1; child < size; child = 2 * place + 1) {
      if (child + 1 < size && keys[child + 1] < keys[child]) {
        child++;
      }
      if (key <= keys[child]) {
        break;
      }
      keys[place] = keys[child];
      place = child;
    }
    keys[place] = key;
  }
}
