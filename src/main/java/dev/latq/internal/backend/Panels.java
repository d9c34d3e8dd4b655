package dev.latq.internal.backend;

import dev.latq.internal.matrix.RowFormat;

/**
 * Rows that stay on a device, in the layout that its products like. Any session of it uses them.
 */
public interface Panels extends AutoCloseable {
  /** Rows are interleaved in panels of this many. */
  int ROWS = 16;

  /** Where word {@code index} of a row is, if each row has {@code words}. */
  static int interleaved(int row, int index, int words) {
    return (row / ROWS * words + index) * ROWS + row % ROWS;
  }

  RowFormat rowFormat();

  int rows();

  /** The memory that they take. */
  long bytes();

  @Override
  void close();
}
