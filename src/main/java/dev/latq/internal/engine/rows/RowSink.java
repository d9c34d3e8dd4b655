package dev.latq.internal.engine.rows;

/** Takes decoded rows, in order. */
public interface RowSink {
  void accept(int firstRow, float[] values);
}
