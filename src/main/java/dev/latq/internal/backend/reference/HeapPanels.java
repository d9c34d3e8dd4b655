package dev.latq.internal.backend.reference;

import dev.latq.Lattice;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.matrix.RowFormat;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Rows of the Java path, with their factors. Each layout says how it decodes them. */
public abstract class HeapPanels implements Panels {
  /** As {@link Factors} lays them out. */
  final ByteBuffer factors;

  int[] gains = {};
  private final RowFormat rowFormat;
  private final int rows;

  /** Takes exact dot products, from several threads. */
  public interface Dots {
    void accept(int row, int vector, long dot);
  }

  protected HeapPanels(RowFormat rowFormat, int rows) {
    this.rowFormat = rowFormat;
    this.rows = rows;
    factors = ByteBuffer.allocate(Factors.bytes(rows)).order(ByteOrder.LITTLE_ENDIAN);
  }

  static HeapPanels of(RowFormat rowFormat, int rows) {
    return rowFormat.code().lattice() == Lattice.TRELLIS
        ? new TrellisRows(rowFormat, rows)
        : new PlainRows(rowFormat, rows);
  }

  /**
   * Writes the decoded integers of some rows, in the order of the rotated row, to the start of
   * {@code values[0]} to {@code values[count - 1]}. The rows lie in one panel. Several threads call
   * this at once.
   */
  public abstract void decode(int firstRow, int count, short[][] values);

  /** Multiplies each row by each vector. */
  void multiply(short[][] vectors, Dots dots) {
    Cores.parallel(
        (rows() + ROWS - 1) / ROWS,
        panel -> {
          int count = Math.min(ROWS, rows() - panel * ROWS);
          short[][] values = new short[count][rowFormat.kept()];
          decode(panel * ROWS, count, values);
          for (int row = 0; row < count; row++) {
            for (int vector = 0; vector < vectors.length; vector++) {
              dots.accept(panel * ROWS + row, vector, Arithmetic.dot(values[row], vectors[vector]));
            }
          }
        });
  }

  @Override
  public RowFormat rowFormat() {
    return rowFormat;
  }

  @Override
  public int rows() {
    return rows;
  }

  @Override
  public void close() {}
}
