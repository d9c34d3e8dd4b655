package dev.latq;

import dev.latq.internal.matrix.RowSource;

/** Row-major floats with their shape. It is a view: the array is not copied. */
public final class Matrix {
  private final int rows;
  private final int columns;
  private final float[] values;

  private Matrix(int rows, int columns, float[] values) {
    this.rows = rows;
    this.columns = columns;
    this.values = values;
  }

  /**
   * Wraps an array.
   *
   * @throws IllegalArgumentException if a side is below 1, or the array has another length
   */
  public static Matrix of(int rows, int columns, float[] values) {
    if (rows < 1 || columns < 1 || (long) rows * columns != values.length) {
      throw new IllegalArgumentException(
          values.length + " values do not make a matrix of " + rows + " x " + columns);
    }
    return new Matrix(rows, columns, values);
  }

  /** The number of rows. */
  public int rows() {
    return rows;
  }

  /** The length of a row. */
  public int columns() {
    return columns;
  }

  /** The array behind this matrix. */
  public float[] values() {
    return values;
  }

  RowSource source() {
    return RowSource.of(values, rows, columns);
  }
}
