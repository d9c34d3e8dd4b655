package dev.latq.internal.product;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.HeapLayout;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.rows.Arithmetic;
import dev.latq.internal.rows.Factors;
import java.nio.ShortBuffer;

/** Rows on a Java device. Each layout says how it decodes them. */
public abstract class HeapPanels implements HeapLayout {
  protected static final int ROWS = Panels.ROWS;

  /** From this many vectors on, decoding the rows into a tile once pays. */
  private static final int TILED = 4;

  private final RowFormat rowFormat;
  private final int rows;

  /** Takes exact dot products, from several threads. */
  public interface Dots {
    void accept(int row, int vector, long dot);
  }

  protected HeapPanels(RowFormat rowFormat, int rows) {
    this.rowFormat = rowFormat;
    this.rows = rows;
  }

  /**
   * Writes the decoded integers of some rows, in the order of the rotated row, to the start of
   * {@code values[0]} to {@code values[count - 1]}. The rows lie in one panel. Several threads call
   * this at once.
   */
  public abstract void decode(int firstRow, int count, short[][] values);

  /** Multiplies each row by each vector of an operand. */
  final void multiply(ShortBuffer operand, int vectors, Dots dots) {
    short[][] x = new short[vectors][rowFormat.kept()];
    for (short[] vector : x) {
      operand.get(vector);
    }
    multiply(x, dots);
  }

  /** The same in the quickest way. All ways are exact. */
  protected void multiplyFast(
      Heap heap, ShortBuffer operand, int vectors, boolean inShorts, Dots dots) {
    if (vectors < TILED) {
      multiply(operand, vectors, dots);
      return;
    }
    int height = taskRows(TileDots.mostRows(rowFormat.kept()));
    heap.spares(TileDots.class, TileDots::new)
        .parallel(
            (rows + height - 1) / height,
            (worker, task) ->
                worker.multiply(this, task * height, height, operand, vectors, inShorts, dots));
  }

  /** The rows of a task: whole panels, as many for each core, and enough to fill vector loops. */
  protected final int taskRows(int most) {
    int cores = Math.max(1, Math.min(Cores.count(), rows / 128));
    int tasks = ((rows - 1) / most / cores + 1) * cores;
    return Factors.stride((rows + tasks - 1) / tasks);
  }

  protected void multiply(short[][] vectors, Dots dots) {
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

  public final RowFormat rowFormat() {
    return rowFormat;
  }

  public final int rows() {
    return rows;
  }
}
