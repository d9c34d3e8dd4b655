package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.matrix.Coding;

/** The layout for any code: each row's decoded values, as shorts. */
final class PlainRows extends HeapPanels {
  final short[][] values;

  PlainRows(Coding coding, int rows) {
    super(coding, rows);
    values = new short[rows][];
  }

  @Override
  public long bytes() {
    return rows() * (2L * coding().kept() + 12);
  }

  @Override
  public void decode(int firstRow, int count, short[][] into) {
    for (int row = 0; row < count; row++) {
      System.arraycopy(values[firstRow + row], 0, into[row], 0, coding().kept());
    }
  }

  @Override
  void multiply(short[][] vectors, Dots dots) {
    parallel(
        rows(),
        row -> {
          for (int vector = 0; vector < vectors.length; vector++) {
            dots.accept(row, vector, Arithmetic.dot(values[row], vectors[vector]));
          }
        });
  }
}
