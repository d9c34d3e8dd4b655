package dev.latq.internal.matrix;

import dev.latq.internal.code.Code;
import java.io.Serializable;

/**
 * How rows of one length are coded.
 *
 * @param kept how many rotated coordinates are coded: all columns, unless the row is sketched
 * @param seed the rotation's seed
 */
public record RowFormat(Code code, int columns, int kept, long seed) implements Serializable {
  /** Beyond this length the Hadamard transform has too few bits left in 32. */
  public static final int MAX_COLUMNS = 1 << 20;

  public RowFormat {
    if (columns < 1 || columns > MAX_COLUMNS) {
      throw new IllegalArgumentException(
          "a row must have between 1 and " + MAX_COLUMNS + " columns, but has " + columns);
    }
    if (kept < 1 || kept > columns) {
      throw new IllegalArgumentException("kept must be between 1 and " + columns + ": " + kept);
    }
  }

  public int groups() {
    return (kept + code.groupSize() - 1) / code.groupSize();
  }

  /** Where a coordinate of a group is in the rotated row; from {@code kept} on, it only pads. */
  public int position(int group, int coordinate) {
    return code.spreadsGroups()
        ? coordinate * groups() + group
        : group * code.groupSize() + coordinate;
  }

  public int bandRows() {
    return code.bandRows(kept);
  }

  /** A run of whole bands with about this many bytes, and at least one. */
  public int rowsIn(int bytes) {
    return (int) Math.max(1, bytes / bytes(bandRows())) * bandRows();
  }

  /** Of rows from the start of a band on. */
  public long digitBytes(int rows) {
    return code.digitShape(kept, rows).stream().reduce(1L, Math::multiplyExact);
  }

  /** Per row. */
  public int indexBytes() {
    return (groups() * code.indexBits() + 7) / 8;
  }

  /** Digits, fixed-width indices, means and scales of rows from the start of a band on. */
  public long bytes(int rows) {
    return digitBytes(rows) + (long) rows * (indexBytes() + Float.BYTES + Short.BYTES);
  }

  /** Room for such rows. */
  public CodedRows allocate(int rows) {
    return new CodedRows(
        new byte[Math.toIntExact(digitBytes(rows))],
        new byte[Math.multiplyExact(rows, indexBytes())],
        new float[rows],
        new short[rows]);
  }
}
