package dev.latq.internal.measure;

import java.util.Arrays;
import java.util.stream.IntStream;

/** The unquantized product that errors are measured against. */
final class FloatProduct {
  /** A tile of sums stays in the second-level cache while the rows of the other side stream by. */
  private static final int TILE_VECTORS = 96;

  private static final int TILE_ROWS = 1024;

  private FloatProduct() {}

  /** out[vector * rows + row], for the first {@code count} rows of both. */
  static float[] of(float[] matrix, float[] vectors, int count, int columns) {
    float[] out = new float[count * count];
    for (int first = 0; first < count; first += TILE_ROWS) {
      int firstRow = first;
      int rows = Math.min(TILE_ROWS, count - first);
      // Transposed, and padded with zeros: sums over whole arrays are what the JIT vectorises.
      float[][] lines = new float[columns + 3][rows];
      for (int i = 0; i < rows * columns; i++) {
        lines[i % columns][i / columns] = matrix[first * columns + i];
      }
      IntStream.range(0, (count + TILE_VECTORS - 1) / TILE_VECTORS)
          .parallel()
          .forEach(
              tile -> {
                int firstVector = tile * TILE_VECTORS;
                float[][] sums = new float[Math.min(TILE_VECTORS, count - firstVector)][rows];
                int end = (firstVector + sums.length) * columns;
                float[] x = Arrays.copyOfRange(vectors, firstVector * columns, end + 3);
                for (int k = 0; k < columns; k += 4) {
                  for (int v = 0; v < sums.length; v++) {
                    addFour(sums[v], lines, k, x, v * columns + k);
                  }
                }
                for (int v = 0; v < sums.length; v++) {
                  System.arraycopy(sums[v], 0, out, (firstVector + v) * count + firstRow, rows);
                }
              });
    }
    return out;
  }

  private static void addFour(float[] sums, float[][] lines, int k, float[] x, int at) {
    float[] a = lines[k];
    float[] b = lines[k + 1];
    float[] c = lines[k + 2];
    float[] d = lines[k + 3];
    float xa = x[at];
    float xb = x[at + 1];
    float xc = x[at + 2];
    float xd = x[at + 3];
    for (int j = 0; j < sums.length; j++) {
      sums[j] += (xa * a[j] + xb * b[j]) + (xc * c[j] + xd * d[j]);
    }
  }
}
