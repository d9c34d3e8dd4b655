package dev.latq.internal.matrix;

/** All that the rows of a coded matrix share. */
public record MatrixHeader(Coding coding, int rows, ColumnScales columnScales, Steps steps) {
  public int columns() {
    return coding.columns();
  }

  /** Bytes of digits, fixed-width indices, row scales, means and column scales. */
  public long bytes() {
    return coding.bytes(rows) + columnScales.codes().length;
  }
}
