package dev.latq.internal.matrix;

/**
 * Consecutive coded rows, as a file holds them.
 *
 * @param digits {@link Coding#digitBytes} per row
 * @param indices {@link Coding#indexBytes} per row: {@link Coding#groups} scale indices of {@code
 *     code.indexBits()} each, least significant bit first
 * @param means a mean per row
 * @param scales an unsigned 16-bit scale code per row
 */
@SuppressWarnings("ArrayRecordComponent")
public record CodedRows(byte[] digits, byte[] indices, float[] means, short[] scales) {
  public int rows() {
    return means.length;
  }
}
