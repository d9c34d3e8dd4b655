package dev.latq.internal.matrix;

import dev.latq.LatqException;

/** A matrix holds NaN or infinity. Callers that know the file and the tensor add them. */
public final class NonFiniteException extends LatqException {
  private static final long serialVersionUID = 1L;

  public final int row;
  public final int column;
  public final float value;

  public NonFiniteException(int row, int column, float value) {
    super(
        "the value at row %s, column %s is %s; only finite values can be coded, so replace it"
            .formatted(row, column, value));
    this.row = row;
    this.column = column;
    this.value = value;
  }
}
