package dev.latq.internal.engine.calibration;

import java.util.stream.IntStream;

/**
 * Factors a symmetric matrix as U^T U in place. Every entry gets its updates in one fixed order and
 * Java's doubles are strict, so the bits do not depend on the machine or the number of threads.
 */
final class Cholesky {
  /** A panel of rows, cut to a tile of columns, stays in the second-level cache. */
  private static final int PANEL = 64;

  private static final int TILE = 512;
  private static final int ROWS_PER_TASK = 64;

  private Cholesky() {}

  /** Uses the upper triangle of the first rows and columns. False if not positive definite. */
  static boolean factor(double[][] u, int size) {
    for (int first = 0; first < size; first += PANEL) {
      int end = Math.min(size, first + PANEL);
      for (int k = first; k < end; k++) {
        for (int above = first; above < k; above++) {
          subtract(u[k], u[above][k], u[above], k, size);
        }
        if (!(u[k][k] > 0)) {
          return false;
        }
        double inverse = 1 / Math.sqrt(u[k][k]);
        for (int j = k; j < size; j++) {
          u[k][j] *= inverse;
        }
      }
      int panel = first;
      // Dealt out in turn: the rows get shorter toward the end.
      int tasks = (size - end + ROWS_PER_TASK - 1) / ROWS_PER_TASK;
      IntStream.range(0, tasks)
          .parallel()
          .map(task -> task % 2 == 0 ? task / 2 : tasks - 1 - task / 2)
          .forEach(task -> update(u, panel, end + task * ROWS_PER_TASK, size));
    }
    return true;
  }

  private static void update(double[][] u, int panel, int firstRow, int size) {
    for (int tile = firstRow; tile < size; tile += TILE) {
      int end = Math.min(size, tile + TILE);
      for (int i = firstRow; i < Math.min(size, firstRow + ROWS_PER_TASK); i++) {
        for (int k = panel; k < panel + PANEL; k += 4) {
          subtractFour(u[i], u[k], u[k + 1], u[k + 2], u[k + 3], i, tile, end);
        }
      }
    }
  }

  private static void subtractFour(
      double[] row, double[] a, double[] b, double[] c, double[] d, int i, int from, int to) {
    double ai = a[i];
    double bi = b[i];
    double ci = c[i];
    double di = d[i];
    for (int j = from; j < to; j++) {
      row[j] -= (ai * a[j] + bi * b[j]) + (ci * c[j] + di * d[j]);
    }
  }

  static void subtract(double[] row, double times, double[] other, int from, int to) {
    for (int j = from; j < to; j++) {
      row[j] -= times * other[j];
    }
  }
}
