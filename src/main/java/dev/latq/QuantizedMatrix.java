package dev.latq;

import dev.latq.internal.matrix.CodedMatrix;

/** A coded matrix on the heap. Immutable, and bound to no engine or device. */
public final class QuantizedMatrix {
  private final CodedMatrix coded;
  private final boolean entropyCoded;

  QuantizedMatrix(CodedMatrix coded, boolean entropyCoded) {
    this.coded = coded;
    this.entropyCoded = entropyCoded;
  }

  /** The number of rows. */
  public int rows() {
    return coded.header().rows();
  }

  /** The length of a row. */
  public int columns() {
    return coded.header().columns();
  }

  /** The true rate, with row and column scales, before any entropy coding. */
  public double bitsPerWeight() {
    return 8.0 * coded.header().bytes() / rows() / columns();
  }

  CodedMatrix coded() {
    return coded;
  }
}
