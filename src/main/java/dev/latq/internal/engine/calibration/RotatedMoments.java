package dev.latq.internal.engine.calibration;

import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.util.Arrays;
import java.util.stream.IntStream;

/** The activations' second moments as the quantizer sees them: centred, scaled and rotated. */
final class RotatedMoments {
  private static final int TILE = 32;

  private RotatedMoments() {}

  /** Coordinate c of group g is at (groups - 1 - g) * groupSize + c: the last to be coded first. */
  static double[][] of(RowSource moments, int[] gains, Rotation rotation, RowFormat rowFormat) {
    int columns = rowFormat.columns();
    int size = Math.max(columns, rowFormat.groups() * rowFormat.code().groupSize());
    double[][] matrix = new double[size][size];
    IntStream.range(0, columns)
        .parallel()
        .forEach(
            i -> {
              float[] row = Moments.row(moments, i);
              for (int j = 0; j < columns; j++) {
                matrix[i][j] = row[j];
              }
              transform(matrix[i], gains, rotation, rowFormat);
            });
    transpose(matrix);
    IntStream.range(0, size)
        .parallel()
        .forEach(i -> transform(matrix[i], gains, rotation, rowFormat));
    return matrix;
  }

  private static void transform(double[] row, int[] gains, Rotation rotation, RowFormat rowFormat) {
    double sum = 0;
    for (int j = 0; j < gains.length; j++) {
      sum += row[j];
    }
    double[] x = new double[gains.length];
    for (int j = 0; j < x.length; j++) {
      x[j] = (row[j] - sum / x.length) * 0x1p30 / gains[j];
    }
    for (int pass = 0; pass < rotation.passes(); pass++) {
      if (pass == 2) {
        double[] before = x.clone();
        Arrays.setAll(x, i -> before[rotation.shuffle[i]]);
      }
      hadamard(x, rotation, pass);
    }
    Arrays.fill(row, 0);
    int groups = rowFormat.groups();
    int depth = rowFormat.code().groupSize();
    for (int group = 0; group < groups; group++) {
      for (int c = 0; c < depth; c++) {
        int position = rowFormat.position(group, c);
        row[(groups - 1 - group) * depth + c] = position < rowFormat.kept() ? x[position] : 0;
      }
    }
  }

  private static void hadamard(double[] x, Rotation rotation, int pass) {
    int start = rotation.start(pass);
    int size = rotation.size;
    double norm = 1 / Math.sqrt(size);
    for (int i = 0; i < size; i++) {
      x[start + i] *= (rotation.signs[pass * size + i] | 1) * norm;
    }
    for (int stride = 1; stride < size; stride *= 2) {
      for (int k = 0; k < size / 2; k++) {
        int i = start + 2 * k - (k & (stride - 1));
        double difference = x[i] - x[i + stride];
        x[i] += x[i + stride];
        x[i + stride] = difference;
      }
    }
  }

  private static void transpose(double[][] matrix) {
    for (int top = 0; top < matrix.length; top += TILE) {
      for (int j = top; j < matrix.length; j++) {
        for (int i = top; i < Math.min(j, top + TILE); i++) {
          double swapped = matrix[i][j];
          matrix[i][j] = matrix[j][i];
          matrix[j][i] = swapped;
        }
      }
    }
  }
}
