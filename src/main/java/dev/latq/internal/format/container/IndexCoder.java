package dev.latq.internal.format.container;

import dev.latq.internal.matrix.RowFormat;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * Entropy-codes scale indices with the range variant of asymmetric numeral systems. Rows are coded
 * in independent segments, so that a writer streams and a reader can start anywhere.
 */
final class IndexCoder {
  /** Enough for a segment's table to cost under 0.1%, and few enough to decode in milliseconds. */
  private static final int SEGMENT_INDICES = 1 << 18;

  private static final int PRECISION = 15;
  private static final int TOTAL = 1 << PRECISION;
  private static final int LOWEST_STATE = 1 << 23;

  private final int groups;
  private final int bits;
  private final int rowBytes;
  private final int symbols;

  IndexCoder(RowFormat rowFormat) {
    groups = rowFormat.groups();
    bits = rowFormat.code().indexBits();
    rowBytes = rowFormat.indexBytes();
    symbols = 1 << bits;
  }

  int segmentRows() {
    return Math.max(1, SEGMENT_INDICES / groups);
  }

  int segments(int rows) {
    return (rows - 1) / segmentRows() + 1;
  }

  /** No segment of this many rows is longer: an index costs at most 15 bits. */
  int maxSegmentBytes(int rows) {
    return 2 * Integer.BYTES + symbols * Short.BYTES + 2 * rows * groups;
  }

  /** Codes the first {@code rows} rows of fixed-width indices as a segment, length included. */
  ByteBuffer encode(byte[] packed, int rows) {
    byte[] indices = new byte[rows * groups];
    int[] counts = new int[symbols];
    for (int row = 0; row < rows; row++) {
      for (int group = 0; group < groups; group++) {
        int at = row * rowBytes + group * bits / 8;
        int shift = group * bits % 8;
        int window = packed[at] & 0xff;
        if (shift + bits > 8) {
          window |= packed[at + 1] << 8;
        }
        int index = (window >> shift) & (symbols - 1);
        indices[row * groups + group] = (byte) index;
        counts[index]++;
      }
    }
    int[] frequencies = frequencies(counts, indices.length);
    int[] starts = starts(frequencies);

    // The decoder undoes the steps last to first, so the segment is filled from its end.
    byte[] segment = new byte[maxSegmentBytes(rows)];
    int at = segment.length;
    int state = LOWEST_STATE;
    for (int i = indices.length - 1; i >= 0; i--) {
      int frequency = frequencies[indices[i]];
      while ((state >> (31 - PRECISION)) >= frequency) {
        segment[--at] = (byte) state;
        state >>= 8;
      }
      state = state / frequency * TOTAL + state % frequency + starts[indices[i]];
    }
    at -= maxSegmentBytes(0);
    ByteBuffer result = ByteBuffer.wrap(segment).order(ByteOrder.LITTLE_ENDIAN).position(at);
    result.putInt(segment.length - at - Integer.BYTES);
    for (int frequency : frequencies) {
      result.putShort((short) frequency);
    }
    return result.putInt(state).position(at);
  }

  /**
   * The fixed-width indices of a segment, given without its length.
   *
   * @throws IllegalArgumentException if these bytes are no segment of that many rows
   */
  byte[] decode(ByteBuffer segment, int rows) {
    require(segment.remaining() >= symbols * Short.BYTES + Integer.BYTES);
    int[] frequencies = new int[symbols];
    for (int index = 0; index < symbols; index++) {
      frequencies[index] = Short.toUnsignedInt(segment.getShort());
    }
    int[] starts = starts(frequencies);
    int state = segment.getInt();
    require(starts[symbols] == TOTAL && state >= LOWEST_STATE);
    byte[] indexOfSlot = new byte[TOTAL];
    for (int index = 0; index < symbols; index++) {
      Arrays.fill(indexOfSlot, starts[index], starts[index + 1], (byte) index);
    }

    byte[] packed = new byte[rows * rowBytes];
    for (int row = 0; row < rows; row++) {
      for (int group = 0; group < groups; group++) {
        int slot = state & (TOTAL - 1);
        int index = indexOfSlot[slot];
        state = frequencies[index] * (state >> PRECISION) + slot - starts[index];
        while (state < LOWEST_STATE) {
          require(segment.hasRemaining());
          state = (state << 8) | (segment.get() & 0xff);
        }
        int at = row * rowBytes + group * bits / 8;
        int shift = group * bits % 8;
        packed[at] |= (byte) (index << shift);
        if (shift + bits > 8) {
          packed[at + 1] = (byte) (index >> (8 - shift));
        }
      }
    }
    require(state == LOWEST_STATE && !segment.hasRemaining());
    return packed;
  }

  /** Scales counts to sum to {@link #TOTAL}; the commonest index absorbs the rounding. */
  private static int[] frequencies(int[] counts, int total) {
    int[] frequencies = new int[counts.length];
    int commonest = 0;
    int sum = 0;
    for (int index = 0; index < counts.length; index++) {
      if (counts[index] > 0) {
        frequencies[index] = (int) Math.max(1, ((long) counts[index] * TOTAL + total / 2) / total);
      }
      sum += frequencies[index];
      if (counts[index] > counts[commonest]) {
        commonest = index;
      }
    }
    frequencies[commonest] += TOTAL - sum;
    return frequencies;
  }

  private static int[] starts(int[] frequencies) {
    int[] starts = new int[frequencies.length + 1];
    for (int index = 0; index < frequencies.length; index++) {
      starts[index + 1] = starts[index] + frequencies[index];
    }
    return starts;
  }

  private static void require(boolean condition) {
    if (!condition) {
      throw new IllegalArgumentException("these bytes are no segment");
    }
  }
}
