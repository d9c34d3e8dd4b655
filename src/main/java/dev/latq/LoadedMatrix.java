package dev.latq;

import dev.latq.internal.codec.product.Resident;
import dev.latq.internal.matrix.RowSource;

/**
 * A quantized matrix W that stays on a device, to compute X·Wᵀ as a linear layer does. The product
 * of vector v and row r goes to {@code output[v * rows() + r]}. Safe to share between threads.
 */
public final class LoadedMatrix implements AutoCloseable {
  private final Resident resident;
  private final int rows;
  private final int columns;

  LoadedMatrix(Resident resident, int rows, int columns) {
    this.resident = resident;
    this.rows = rows;
    this.columns = columns;
  }

  /** The number of rows: the outputs per vector. */
  public int rows() {
    return rows;
  }

  /** The length of a row and of a vector. */
  public int columns() {
    return columns;
  }

  /** The device memory that the matrix takes. */
  public long residentBytes() {
    return resident.bytes();
  }

  /**
   * Multiplies one or more float vectors, which lie one after the other. A warm call allocates no
   * buffers.
   *
   * @throws IllegalArgumentException if an array's length does not fit
   * @throws LatqException if a vector holds NaN or infinity, or a device asked for by name fails
   * @throws IllegalStateException if this matrix or its engine is closed
   */
  public void multiply(float[] vectors, float[] output) {
    multiply(vectors, output, Estimator.PLAIN);
  }

  /** The same, with another estimator than the plain one. */
  public void multiply(float[] vectors, float[] output, Estimator estimator) {
    if (vectors.length % columns != 0) {
      throw new IllegalArgumentException(
          "the vectors must hold a multiple of " + columns + " values, but hold " + vectors.length);
    }
    resident.multiply(RowSource.of(vectors, vectors.length / columns, columns), estimator, output);
  }

  /**
   * Multiplies by the rows of a second quantized matrix. If the two share their seed and have no
   * column scales, that is done code by code; otherwise the second is decoded first.
   */
  public void multiply(QuantizedMatrix vectors, float[] output, Estimator estimator) {
    resident.multiply(vectors.coded(), estimator, output);
  }

  /** Waits for products in progress and frees the device memory. Closing twice does nothing. */
  @Override
  public void close() {
    resident.close();
  }
}
