package dev.latq.internal.matrix;

/** A coded matrix that gives any run of its {@link Coding#bandRows bands}, to several threads. */
public interface CodedMatrix {
  MatrixHeader header();

  CodedRows read(int firstRow, int count);
}
