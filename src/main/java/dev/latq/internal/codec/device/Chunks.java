package dev.latq.internal.codec.device;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Session;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;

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
  public static Chunks of(int rows, Coding coding) {
    return coding.bandRows() == 1
        ? of(rows, coding.columns())
        : new Chunks(rows, coding.bandRows());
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

  /** Reads the statistics of a chunk's rows, and refuses a row that is not finite. */
  public ByteBuffer statistics(RowSource source, int chunk, Session session, In buffer) {
    ByteBuffer statistics = session.read(buffer, 16 * size(chunk));
    for (int row = 0; row < size(chunk); row++) {
      if (statistics.getInt(16 * row) == 255) {
        throw nonFinite(source, first(chunk) + row);
      }
    }
    return statistics;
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
