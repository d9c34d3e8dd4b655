package dev.latq.internal.dense;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.matrix.FloatType;
import java.nio.ByteBuffer;

/** The rows or the columns of a tensor of floats, as an operand. */
public record Lines(DeviceTensor tensor, FloatType type, boolean areColumns) {
  public Lines {
    tensor.require(elementType(type), tensor.rows, tensor.columns);
  }

  public static Lines rowsOf(DeviceTensor floats) {
    return new Lines(floats, FloatType.F32, false);
  }

  public static Lines columnsOf(DeviceTensor floats) {
    return new Lines(floats, FloatType.F32, true);
  }

  public static ElementType elementType(FloatType type) {
    return type == FloatType.F32 ? ElementType.FLOAT : ElementType.SHORT;
  }

  /** Zero below 2^-40, and at most 2^50 in size: no sum of products is denormal or infinite. */
  static float inRange(float x) {
    int bits = Float.floatToRawIntBits(x);
    int size = bits & Integer.MAX_VALUE;
    return size < Float.floatToRawIntBits(0x1p-40f)
        ? 0
        : Float.intBitsToFloat(
            (bits & Integer.MIN_VALUE) | Math.min(size, Float.floatToRawIntBits(0x1p50f)));
  }

  public int count() {
    return areColumns ? tensor.columns : tensor.rows;
  }

  /** The length of a line. */
  public int depth() {
    return areColumns ? tensor.rows : tensor.columns;
  }

  int lineStep() {
    return areColumns ? 1 : tensor.pitch;
  }

  int depthStep() {
    return areColumns ? tensor.pitch : 1;
  }

  float get(ByteBuffer bytes, int line, int k) {
    return inRange(type.get(bytes, line * lineStep() + k * depthStep()));
  }
}
