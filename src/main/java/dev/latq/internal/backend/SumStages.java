package dev.latq.internal.backend;

import java.nio.ByteBuffer;

/** The stages that only add up. */
public interface SumStages {
  /** The words in a strip of {@link #scan}. */
  int SCAN_WORDS = 1 << 16;

  /** {@link #correlate} sums each plane in this many strips: enough to keep a GPU busy. */
  static int strips(Planes planes) {
    return planes.depth() == 1 ? 64 : 4;
  }

  /**
   * The statistics of {@link RowStages#normaliseAndRotate}, without the scale code. An exponent
   * field of 255 is NaN or infinity.
   */
  void centre(FloatRows shape, In floats, Out statistics);

  /**
   * Two sums per column, over its centred values at the largest row exponent.
   *
   * @param squares longs
   * @param changes ints: of the bit lengths of |value - the one above| >> 8 | 1. Above the first
   *     row is zero.
   */
  void sumColumns(FloatRows shape, In floats, In statistics, Out squares, Out changes);

  /**
   * Three longs for each strip of each plane of shorts: the sums of input * input, input * value
   * and value * value.
   */
  void correlate(Planes planes, In input, In values, Out sums);

  /** What {@link #correlate} left. */
  static Session.Part correlated(Planes planes, In sums) {
    return new Session.Part(sums, 24 * planes.depth() * strips(planes));
  }

  /** The three totals of that. */
  static long[] correlation(ByteBuffer correlated) {
    long[] strips = new long[correlated.remaining() / 8];
    correlated.asLongBuffer().get(strips);
    long[] totals = new long[3];
    for (int i = 0; i < strips.length; i++) {
      totals[i % 3] += strips[i];
    }
    return totals;
  }

  /** Adds up each strip's words in 32 bits, into longs. It measures the memory's speed. */
  void scan(int strips, In words, Out sums);
}
