package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.Panels;
import dev.latq.internal.matrix.Coding;

/** Rows on the heap, with their factors. Each layout says how it finds their dot products. */
abstract class HeapPanels implements Panels {
  final Factor[] factors;
  private final Coding coding;

  /** Takes exact dot products, from several threads. */
  interface Dots {
    void accept(int row, int vector, long dot);
  }

  HeapPanels(Coding coding, int rows) {
    this.coding = coding;
    factors = new Factor[rows];
  }

  static HeapPanels of(Coding coding, int rows) {
    return new PlainRows(coding, rows);
  }

  /** Multiplies each row by each vector. */
  abstract void multiply(short[][] vectors, Dots dots);

  @Override
  public Coding coding() {
    return coding;
  }

  @Override
  public int rows() {
    return factors.length;
  }

  @Override
  public void close() {}
}
