package dev.latq.internal.matrix;

import java.util.function.IntFunction;

/**
 * A coded matrix that gives any run of its {@link RowFormat#bandRows bands}, to several threads.
 */
public interface CodedMatrix {
  MatrixHeader header();

  CodedRows read(int firstRow, int count);

  /** The same, where the digits may be put into the start of an array that the caller lends. */
  default CodedRows read(int firstRow, int count, IntFunction<byte[]> atLeast) {
    return read(firstRow, count);
  }
}
