package dev.latq.internal.engine.calibration;

import dev.latq.LatqException;
import dev.latq.internal.dense.Symmetric;
import dev.latq.internal.matrix.RowSource;

/** Reads calibration: a row of the activations' mean squares, or their second-moment matrix. */
public final class Moments {
  private Moments() {}

  /** The mean square of each activation. */
  public static double[] diagonal(RowSource moments, int columns) {
    double[] diagonal = new double[columns];
    if (moments.columns() != columns || (moments.rows() != 1 && moments.rows() != columns)) {
      throw new LatqException(
          "the calibration is %s x %s, but rows of %s need 1 x %3$s or %3$s x %3$s"
              .formatted(moments.rows(), moments.columns(), columns));
    }
    float[] stored =
        moments instanceof Symmetric matrix
            ? matrix.diagonal()
            : moments.rows() == 1 ? rows(moments, 0, 1) : null;
    for (int j = 0; j < columns; j++) {
      diagonal[j] = stored != null ? stored[j] : rows(moments, j, 1)[j];
      if (diagonal[j] < 0) {
        throw invalid("the mean square of activation " + j + " is negative");
      }
    }
    return diagonal;
  }

  static float[] rows(RowSource moments, int first, int count) {
    float[] values = moments.floats(first, count);
    for (int j = 0; j < values.length; j++) {
      if (!Float.isFinite(values[j])) {
        int columns = moments.columns();
        throw invalid(
            "row " + (first + j / columns) + ", column " + j % columns + " is " + values[j]);
      }
    }
    return values;
  }

  static LatqException invalid(String cause) {
    return new LatqException("the calibration is unusable: " + cause + "; collect it again");
  }
}
