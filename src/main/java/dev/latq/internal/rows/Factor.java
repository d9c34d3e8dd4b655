package dev.latq.internal.rows;

import java.nio.ByteBuffer;

/** One row's entry of {@link Factors}. */
public record Factor(float scale, float mean, int exponent) {
  public static Factor read(ByteBuffer factors, int stride, int row) {
    return new Factor(
        factors.getFloat(4 * row),
        factors.getFloat(4 * (stride + row)),
        factors.getInt(4 * (2 * stride + row)));
  }

  public void write(ByteBuffer factors, int stride, int row) {
    factors.putFloat(4 * row, scale);
    factors.putFloat(4 * (stride + row), mean);
    factors.putInt(4 * (2 * stride + row), exponent);
  }

  /** The float product of this row and a vector, from their exact dot product. */
  public float product(Factor vector, long dot, int columns) {
    if (vector.exponent == Factors.NOT_FINITE) {
      return Float.NaN;
    }
    float sum = (float) dot * scale * vector.scale + mean * (vector.mean * (float) columns);
    return Arithmetic.timesPowerOfTwo(sum, exponent + vector.exponent, Arithmetic.INFINITY);
  }
}
