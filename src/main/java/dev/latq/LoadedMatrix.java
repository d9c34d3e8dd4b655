package dev.latq;

import dev.latq.internal.engine.Resident;
import dev.latq.internal.matrix.RowSource;
import java.nio.FloatBuffer;

/**
 * A quantized matrix W that stays on a device, to compute X·Wᵀ as a linear layer does. The product
 * of vector v and row r goes to {@code output[v * rows() + r]}. Safe to share between threads.
 */
public final class LoadedMatrix implements AutoCloseable {
  private final Resident resident;
  private final int rows;
  private final int columns;

  LoadedMatrix(Resident resident) {
    this.resident = resident;
    rows = resident.header().rows();
    columns = resident.header().columns();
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
    resident.multiply(source(FloatBuffer.wrap(vectors)), estimator, output);
  }

  /**
   * Multiplies {@code count} vectors that start at an offset, and writes {@code count * rows()}
   * products from the other offset on. The two slices must not overlap.
   *
   * @throws IndexOutOfBoundsException if a slice does not lie within its array
   */
  public void multiply(
      float[] vectors, int vectorsOffset, int count, float[] output, int outputOffset) {
    multiply(
        slice("vectors", vectors, vectorsOffset, (long) count * columns),
        slice("output", output, outputOffset, (long) count * rows));
  }

  /**
   * Multiplies the vectors between a buffer's position and its limit. Their products must fill the
   * output from its position to its limit. Either buffer may be on the heap or direct, in any byte
   * order; neither's position moves, and they must not overlap.
   *
   * @throws IllegalArgumentException if a length does not fit, or the output is read-only
   */
  public void multiply(FloatBuffer vectors, FloatBuffer output) {
    resident.multiply(source(vectors.slice()), Estimator.PLAIN, writable(output));
  }

  /**
   * Decodes rows, such as the embeddings of tokens, to the bits that {@link Engine#dequantize}
   * gives. They must fill the output from its position, which does not move, to its limit.
   *
   * @param indices in any order; they may repeat
   * @throws IndexOutOfBoundsException if there is no such row
   * @throws IllegalArgumentException if the output's length does not fit, or it is read-only
   */
  public void readRows(int[] indices, FloatBuffer output) {
    resident.readRows(indices.clone(), writable(output));
  }

  private RowSource source(FloatBuffer vectors) {
    if (vectors.limit() % columns != 0) {
      throw new IllegalArgumentException(
          "the vectors must hold a multiple of "
              + columns
              + " values, but hold "
              + vectors.limit());
    }
    return RowSource.of(vectors, vectors.limit() / columns, columns);
  }

  private static FloatBuffer slice(String name, float[] array, int offset, long length) {
    if (offset < 0 || length < 0 || offset + length > array.length) {
      throw new IndexOutOfBoundsException(
          "the array of the %s holds %s values, so not %s from offset %s on"
              .formatted(name, array.length, length, offset));
    }
    return FloatBuffer.wrap(array, offset, (int) length);
  }

  private static FloatBuffer writable(FloatBuffer output) {
    if (output.isReadOnly()) {
      throw new IllegalArgumentException("the output is read-only");
    }
    return output.slice();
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
