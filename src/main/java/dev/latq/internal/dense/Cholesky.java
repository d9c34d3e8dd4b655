package dev.latq.internal.dense;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.FloatType;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Factors a symmetric matrix as U^T U, strip by strip. The blocks on the diagonal are factored in
 * Java's doubles, and all else is products on the device.
 */
public final class Cholesky implements AutoCloseable {
  private final Triangle triangle;
  private final Stream stream;

  /** For each strip, the transposed inverse of U's block on the diagonal. */
  private final List<float[]> inverses = new ArrayList<>();

  public Cholesky(Stream stream, int size) {
    this.stream = stream;
    triangle = new Triangle(stream, size);
  }

  /** Factors the matrix with another diagonal. False if that is not positive definite. */
  public boolean factor(Symmetric matrix, float[] diagonal) {
    triangle.write(matrix, diagonal);
    inverses.clear();
    for (DeviceTensor strip : triangle.strips) {
      FloatBuffer read = stream.read(strip).asFloatBuffer();
      double[][] block = new double[strip.rows][strip.rows];
      for (int i = 0; i < strip.rows; i++) {
        for (int j = i; j < strip.rows; j++) {
          block[i][j] = read.get(i * strip.pitch + j);
        }
      }
      if (!factor(block)) {
        return false;
      }
      inverses.add(transposedInverse(block));
      finish(strip, block);
    }
    return true;
  }

  /** Makes a strip U's, and takes its share off those below. */
  private void finish(DeviceTensor strip, double[][] block) {
    int rows = strip.rows;
    int done = inverses.size();
    try (Scratch scratch = stream.scratch()) {
      DeviceTensor rest = strip.columns(rows, strip.columns - rows);
      DeviceTensor solved = scratch.take(FLOAT, rows, rest.columns);
      if (rest.columns > 0) {
        Lines inverse = Lines.rowsOf(inverse(scratch, done - 1));
        stream.add(new DenseProduct(inverse, Lines.columnsOf(rest), DenseProduct.Mode.SET, solved));
      }
      // A write covers the whole strip, so the rest comes after it.
      stream.write(strip, into -> put(block, strip.pitch, into));
      if (rest.columns > 0) {
        stream.add(Combine.copy(solved, rest));
      }
    }
    for (DeviceTensor below : triangle.strips.subList(done, triangle.strips.size())) {
      DeviceTensor above = strip.columns(strip.columns - below.columns, below.columns);
      stream.add(
          new DenseProduct(
              Lines.columnsOf(above.columns(0, below.rows)),
              Lines.columnsOf(above),
              DenseProduct.Mode.SUBTRACT,
              below));
    }
  }

  private static void put(double[][] block, int pitch, ByteBuffer into) {
    for (int i = 0; i < block.length; i++) {
      for (int j = 0; j < block.length; j++) {
        into.putFloat(Float.BYTES * (i * pitch + j), Lines.inRange((float) block[i][j]));
      }
    }
  }

  /** Copies U out. */
  public void read(Symmetric into) {
    triangle.read(into);
  }

  /** Multiplies rows by the inverse of the matrix, in place. */
  public void solve(DeviceTensor rows) {
    int count = triangle.strips.size();
    for (int step = 0; step < 2 * count; step++) {
      // First by the inverse of U, from the left; then by that of its transpose, from the right.
      boolean forward = step < count;
      int index = forward ? step : 2 * count - 1 - step;
      DeviceTensor strip = triangle.strips.get(index);
      int others = strip.columns - strip.rows;
      DeviceTensor own = rows.columns(triangle.size - strip.columns, strip.rows);
      DeviceTensor later = rows.columns(triangle.size - others, others);
      DeviceTensor link = strip.columns(strip.rows, others);
      if (!forward && others > 0) {
        stream.add(
            new DenseProduct(
                Lines.rowsOf(later), Lines.rowsOf(link), DenseProduct.Mode.SUBTRACT, own));
      }
      try (Scratch scratch = stream.scratch()) {
        DeviceTensor solved = scratch.take(FLOAT, rows.rows, strip.rows);
        Lines inverse = new Lines(inverse(scratch, index), FloatType.F32, !forward);
        stream.add(new DenseProduct(Lines.rowsOf(own), inverse, DenseProduct.Mode.SET, solved));
        stream.add(Combine.copy(solved, own));
      }
      if (forward && others > 0) {
        stream.add(
            new DenseProduct(
                Lines.rowsOf(own), Lines.columnsOf(link), DenseProduct.Mode.SUBTRACT, later));
      }
    }
  }

  private DeviceTensor inverse(Scratch scratch, int strip) {
    int size = triangle.strips.get(strip).rows;
    DeviceTensor tensor = scratch.take(FLOAT, size, size);
    stream.write(tensor, into -> into.asFloatBuffer().put(inverses.get(strip)));
    return tensor;
  }

  /** Factors a small matrix's upper triangle in place. False if it is not positive definite. */
  public static boolean factor(double[][] u) {
    for (int k = 0; k < u.length; k++) {
      for (int above = 0; above < k; above++) {
        subtract(u[k], u[above][k], u[above], k, u.length);
      }
      if (!(u[k][k] > 0)) {
        return false;
      }
      scale(u[k], 1 / Math.sqrt(u[k][k]));
    }
    return true;
  }

  private static float[] transposedInverse(double[][] u) {
    int size = u.length;
    double[][] inverse = new double[size][size];
    float[] values = new float[size * size];
    for (int i = 0; i < size; i++) {
      inverse[i][i] = 1;
      for (int k = 0; k < i; k++) {
        subtract(inverse[i], u[k][i], inverse[k], 0, k + 1);
      }
      scale(inverse[i], 1 / u[i][i]);
      for (int j = 0; j <= i; j++) {
        values[i * size + j] = (float) inverse[i][j];
      }
    }
    return values;
  }

  private static void subtract(double[] row, double times, double[] other, int from, int to) {
    for (int j = from; j < to; j++) {
      row[j] -= times * other[j];
    }
  }

  private static void scale(double[] row, double factor) {
    for (int j = 0; j < row.length; j++) {
      row[j] *= factor;
    }
  }

  @Override
  public void close() {
    triangle.close();
  }
}
