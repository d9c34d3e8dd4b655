package dev.latq.internal.dense;

import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** A symmetric matrix on the heap, stored as a {@link Triangle} is; or a triangular factor. */
public final class Symmetric implements RowSource {
  private final float[][] upper;

  /** All zeros. */
  public Symmetric(int size) {
    upper = new float[size][];
    Arrays.setAll(upper, row -> new float[size - start(row)]);
  }

  /** The first column that is stored of a row. Entries before the diagonal mean nothing. */
  public static int start(int row) {
    return row - row % Triangle.STRIP;
  }

  /** A row from its {@link #start} on: the array itself. */
  public float[] upper(int row) {
    return upper[row];
  }

  public float[] diagonal() {
    float[] diagonal = new float[upper.length];
    for (int i = 0; i < diagonal.length; i++) {
      diagonal[i] = upper[i][i - start(i)];
    }
    return diagonal;
  }

  public void setDiagonal(float[] diagonal) {
    for (int i = 0; i < diagonal.length; i++) {
      upper[i][i - start(i)] = diagonal[i];
    }
  }

  @Override
  public int rows() {
    return upper.length;
  }

  @Override
  public int columns() {
    return upper.length;
  }

  @Override
  public FloatType type() {
    return FloatType.F32;
  }

  @Override
  public float[] floats(int firstRow, int count) {
    int size = upper.length;
    float[] values = new float[count * size];
    for (int j = 0; j < firstRow + count; j++) {
      for (int row = Math.max(firstRow, j + 1); row < firstRow + count; row++) {
        values[(row - firstRow) * size + j] = upper[j][row - start(j)];
      }
    }
    for (int row = firstRow; row < firstRow + count; row++) {
      System.arraycopy(
          upper[row], row - start(row), values, (row - firstRow) * size + row, size - row);
    }
    return values;
  }

  @Override
  public void read(int firstRow, int count, ByteBuffer into) {
    RowSource.of(floats(firstRow, count), count, columns()).read(0, count, into);
  }
}
