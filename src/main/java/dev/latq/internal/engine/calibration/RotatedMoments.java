package dev.latq.internal.engine.calibration;

import dev.latq.internal.dense.Symmetric;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.util.Arrays;
import java.util.function.IntConsumer;

/**
 * The activations' second moments as the quantizer sees them: centred, scaled and rotated. Each
 * step works on whole rows at once, which Java does with vectors; a transposition brings the other
 * side.
 */
final class RotatedMoments {
  private static final int TILE = 32;

  /** The least run of rows whose transform is worth a thread. */
  private static final int SHARED_ROWS = 512;

  private RotatedMoments() {}

  /**
   * Coordinate c of group g is at (groups - 1 - g) * groupSize + c: the last to be coded first. The
   * unit is arbitrary.
   */
  static Symmetric of(
      RowSource moments, double[] diagonal, int[] gains, Rotation rotation, RowFormat rowFormat) {
    int columns = rowFormat.columns();
    double largest = Arrays.stream(diagonal).max().orElse(0);
    double unit = largest == 0 ? 1 : Math.scalb(1.0, -Math.getExponent(largest));
    float[][] rows = new float[columns][columns];
    Cores.parallel(
        Kernel.parts(columns, TILE),
        tile -> {
          int first = tile * TILE;
          float[] read = Moments.rows(moments, first, Math.min(TILE, columns - first));
          for (int i = 0; i < read.length / columns; i++) {
            float[] row = rows[first + i];
            for (int j = 0; j < columns; j++) {
              row[j] = (float) (read[i * columns + j] * unit);
            }
          }
        });
    transform(rows, gains, rotation);
    transpose(rows);
    transform(rows, gains, rotation);
    return inCodingOrder(rows, rowFormat);
  }

  private static void transform(float[][] rows, int[] gains, Rotation rotation) {
    float[] sum = new float[rows.length];
    for (float[] row : rows) {
      for (int j = 0; j < sum.length; j++) {
        sum[j] += row[j];
      }
    }
    float share = 1f / rows.length;
    Cores.parallel(
        rows.length,
        i -> {
          float[] row = rows[i];
          float scale = 0x1p30f / (float) gains[i];
          for (int j = 0; j < row.length; j++) {
            row[j] = (row[j] - sum[j] * share) * scale;
          }
        });
    for (int pass = 0; pass < rotation.passes(); pass++) {
      if (pass == 2) {
        float[][] before = rows.clone();
        Arrays.setAll(rows, i -> before[rotation.shuffle[i]]);
      }
      hadamard(rows, rotation, pass, 0, rotation.size);
    }
  }

  /** Depth first, so that the early steps find their rows in the cache. */
  private static void hadamard(float[][] rows, Rotation rotation, int pass, int first, int count) {
    int start = rotation.start(pass) + first;
    if (count == 1) {
      float[] row = rows[start];
      float factor =
          (float) ((rotation.signs[pass * rotation.size + first] | 1) / Math.sqrt(rotation.size));
      for (int j = 0; j < row.length; j++) {
        row[j] *= factor;
      }
      return;
    }
    int half = count / 2;
    each(2, count, i -> hadamard(rows, rotation, pass, first + i * half, half));
    each(half, count, i -> butterfly(rows[start + i], rows[start + half + i]));
  }

  private static void each(int count, int rows, IntConsumer action) {
    if (rows >= SHARED_ROWS) {
      Cores.parallel(count, action);
    } else {
      for (int i = 0; i < count; i++) {
        action.accept(i);
      }
    }
  }

  private static void butterfly(float[] upper, float[] lower) {
    for (int j = 0; j < upper.length; j++) {
      float a = upper[j];
      float b = lower[j];
      upper[j] = a + b;
      lower[j] = a - b;
    }
  }

  private static void transpose(float[][] matrix) {
    Cores.parallel(
        Kernel.parts(matrix.length, TILE),
        tile -> {
          int top = tile * TILE;
          for (int j = top; j < matrix.length; j++) {
            float[] row = matrix[j];
            for (int i = top; i < Math.min(j, top + TILE); i++) {
              float swapped = matrix[i][j];
              matrix[i][j] = row[i];
              row[i] = swapped;
            }
          }
        });
  }

  private static Symmetric inCodingOrder(float[][] rows, RowFormat rowFormat) {
    int groups = rowFormat.groups();
    int depth = rowFormat.code().groupSize();
    int[] positions = new int[groups * depth];
    Arrays.setAll(positions, i -> rowFormat.position(groups - 1 - i / depth, i % depth));
    int kept = rowFormat.kept();
    Symmetric ordered = new Symmetric(positions.length);
    Cores.parallel(
        positions.length,
        i -> {
          float[] row = ordered.upper(i);
          int start = Symmetric.start(i);
          for (int j = 0; positions[i] < kept && j < row.length; j++) {
            row[j] = positions[start + j] < kept ? rows[positions[i]][positions[start + j]] : 0;
          }
        });
    return ordered;
  }
}
