package dev.latq.internal.voronoi;

import static dev.latq.internal.device.Cores.parallel;

import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.product.HeapPanels;
import dev.latq.internal.rows.Arithmetic;

/** The layout for any code: each row's decoded values, as shorts. */
final class PlainRows extends HeapPanels {
  final short[][] values;

  PlainRows(RowFormat rowFormat, int rows) {
    super(rowFormat, rows);
    values = new short[rows][];
  }

  @Override
  public long bytes() {
    return rows() * 2L * rowFormat().kept();
  }

  @Override
  public void decode(int firstRow, int count, short[][] into) {
    for (int row = 0; row < count; row++) {
      System.arraycopy(values[firstRow + row], 0, into[row], 0, rowFormat().kept());
    }
  }

  @Override
  protected void multiply(short[][] vectors, Dots dots) {
    parallel(
        rows(),
        row -> {
          for (int vector = 0; vector < vectors.length; vector++) {
            dots.accept(row, vector, Arithmetic.dot(values[row], vectors[vector]));
          }
        });
  }
}
