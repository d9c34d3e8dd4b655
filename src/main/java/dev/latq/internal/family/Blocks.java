package dev.latq.internal.family;

import dev.latq.internal.matrix.CodedRows;

/** A code's rows as blocks, each a numbered codeword times a multiplier. */
public interface Blocks {
  /** Equal where two codes number their blocks alike. */
  Object numbering();

  double codewordCount();

  /** By number. */
  double[][] codewords();

  int perRow();

  /** As {@link dev.latq.internal.product.Lookup.Side} has them. */
  int[] numbers(CodedRows rows);
}
