package dev.latq.internal.batch.plan;

import dev.latq.Scheme;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.format.names.TensorRole;
import java.util.OptionalDouble;

/**
 * A tensor that will be coded, and all that is known of it before its rate is chosen.
 *
 * @param name its name, after its component's folder if it has one
 * @param bitsFor the rate of the last --bits-for that matches it
 */
record Weight(
    String name,
    Tensor tensor,
    int rows,
    int columns,
    boolean transposed,
    TensorRole role,
    OptionalDouble bitsFor,
    Evidence evidence) {
  /** How a file would hold it. Fails, with a message for the user, if the scheme does not fit. */
  TensorLayout layout(Scheme scheme) {
    try {
      MatrixLayout matrix =
          new MatrixLayout(
              MatrixEngine.rowFormat(scheme, columns),
              rows,
              transposed,
              MatrixEngine.columnScaleBytes(scheme, rows, columns),
              scheme.entropyCoding());
      return new TensorLayout(tensor.name(), tensor.dtype(), tensor.shape(), matrix);
    } catch (IllegalArgumentException e) {
      throw tensor.problem(
          "cannot be coded with " + scheme + ": " + e.getMessage(), "Choose other options.");
    }
  }
}
