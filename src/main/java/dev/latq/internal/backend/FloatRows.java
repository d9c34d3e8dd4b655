package dev.latq.internal.backend;

import dev.latq.internal.matrix.FloatType;

/** The shape of row-major floats in a buffer. */
public record FloatRows(FloatType type, int rows, int columns) {
  public int bytes() {
    return rows * columns * type.bytes;
  }

  /** Ints from one row of integers to the next: whole vectors. */
  public static int pitch(int columns) {
    return (columns + 15) & -16;
  }
}
