package dev.latq.internal.matrix;

/** All that the rows of a coded matrix share. */
public record MatrixHeader(
    RowFormat rowFormat, int rows, ColumnScales columnScales, UnitSizes steps) {
  public int columns() {
    return rowFormat.columns();
  }

  /** Bytes of digits, fixed-width indices, row scales, means and column scales. */
  public long bytes() {
    return rowFormat.bytes(rows) + columnScales.codes().length;
  }
}
