package dev.latq.testing;

import dev.latq.Engine;
import dev.latq.Estimator;
import dev.latq.LoadedMatrix;
import dev.latq.Matrix;
import dev.latq.QuantizedMatrix;
import dev.latq.internal.engine.Samples;

/** Plain arithmetic in doubles, to hold latq's results against. */
public final class Numbers {
  private Numbers() {}

  public static Matrix gaussian(int rows, int columns, long seed) {
    return Matrix.of(rows, columns, Samples.gaussian(rows * columns, seed));
  }

  /** Laid out as a loaded matrix writes it. */
  public static float[] product(Matrix matrix, Matrix vectors) {
    int n = matrix.columns();
    float[] a = matrix.values();
    float[] b = vectors.values();
    float[] out = new float[matrix.rows() * vectors.rows()];
    for (int i = 0; i < out.length; i++) {
      double sum = 0;
      for (int j = 0, row = i % matrix.rows() * n, vector = i / matrix.rows() * n; j < n; j++) {
        sum += (double) a[row + j] * b[vector + j];
      }
      out[i] = (float) sum;
    }
    return out;
  }

  public static float[] product(
      Engine engine, QuantizedMatrix matrix, Matrix vectors, Estimator estimator) {
    float[] out = new float[matrix.rows() * vectors.rows()];
    try (LoadedMatrix loaded = engine.load(matrix)) {
      loaded.multiply(vectors.values(), out, estimator);
    }
    return out;
  }

  public static float[] product(
      Engine engine, QuantizedMatrix matrix, QuantizedMatrix vectors, Estimator estimator) {
    float[] out = new float[matrix.rows() * vectors.rows()];
    try (LoadedMatrix loaded = engine.load(matrix)) {
      loaded.multiply(vectors, out, estimator);
    }
    return out;
  }

  /** The squared error over the squared truth. */
  public static double relativeError(float[] found, float[] truth) {
    double error = 0;
    double energy = 0;
    for (int i = 0; i < truth.length; i++) {
      double difference = (double) found[i] - truth[i];
      error += difference * difference;
      energy += (double) truth[i] * truth[i];
    }
    return error / energy;
  }

  public static double decibels(double ratio) {
    return 10 * Math.log10(ratio);
  }
}
