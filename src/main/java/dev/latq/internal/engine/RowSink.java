package dev.latq.internal.engine;

/** Takes decoded rows, in order. */
public interface RowSink {
  void accept(int firstRow, float[] values);
}
