package dev.latq.internal.codec.coding;

/** Takes decoded rows, in order. */
public interface RowSink {
  void accept(int firstRow, float[] values);
}
