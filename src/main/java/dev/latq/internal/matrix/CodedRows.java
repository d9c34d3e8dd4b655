package dev.latq.internal.matrix;

import java.util.Arrays;

/**
 * Consecutive coded rows, as a file holds them.
 *
 * @param digits {@link RowFormat#digitBytes} of them
 * @param indices {@link RowFormat#indexBytes} per row: {@link RowFormat#groups} scale indices of
 *     {@code code.indexBits()} each, least significant bit first
 * @param means a mean per row
 * @param scales an unsigned 16-bit scale code per row
 */
@SuppressWarnings("ArrayRecordComponent")
public record CodedRows(byte[] digits, byte[] indices, float[] means, short[] scales) {
  /** Room for means and scales alone. */
  public static CodedRows ofSides(int rows) {
    return new CodedRows(new byte[0], new byte[0], new float[rows], new short[rows]);
  }

  public int rows() {
    return means.length;
  }

  /** The means and scales of some rows, without their codes. */
  public CodedRows sides(int first, int count) {
    return new CodedRows(
        new byte[0],
        new byte[0],
        Arrays.copyOfRange(means, first, first + count),
        Arrays.copyOfRange(scales, first, first + count));
  }
}
