package dev.latq.internal.engine.device;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Session;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;

/** Rows cut into chunks of {@code step}. */
public record Chunks(int rows, int step) {
  /** Fits every device's largest buffer and a CPU's cache, and keeps launches short. */
  private static final int WEIGHTS = 1 << 21;

  /** More rows would overflow a column's sum of squares. */
  private static final int MAX_ROWS = 4096;

  /** The cut depends on the shape alone: sums over chunks must not differ between devices. */
  public static Chunks of(int rows, int columns) {
    return new Chunks(rows, Math.min(MAX_ROWS, WEIGHTS / columns));
  }

  /** The same for coded rows, where a chunk is a band if the code has those. */
  public static Chunks of(int rows, RowFormat rowFormat) {
    return rowFormat.bandRows() == 1
        ? of(rows, rowFormat.columns())
        : new Chunks(rows, rowFormat.bandRows());
  }

  public int count() {
    return rows == 0 ? 0 : (rows - 1) / step + 1;
  }

  public int first(int chunk) {
    return chunk * step;
  }

  public int size(int chunk) {
    return Math.min(step, rows - chunk * step);
  }

  /** Puts one chunk of the source into a buffer. */
  public FloatRows upload(RowSource source, int chunk, Session session, Out floats) {
    FloatRows shape = new FloatRows(source.type(), size(chunk), source.columns());
    session.write(floats, shape.bytes(), into -> source.read(first(chunk), shape.rows(), into));
    return shape;
  }

  /** Names the first NaN or infinity of a row in which a kernel saw one. */
  public static NonFiniteException nonFinite(RowSource source, int row) {
    float[] values = source.floats(row, 1);
    int column = 0;
    while (column < values.length - 1 && Float.isFinite(values[column])) {
      column++;
    }
    return new NonFiniteException(row, column, values[column]);
  }
}
