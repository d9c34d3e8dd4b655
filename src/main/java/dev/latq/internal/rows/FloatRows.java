package dev.latq.internal.rows;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;

/** Rows of floats on a device. Half floats are a tensor of shorts. */
public record FloatRows(FloatType type, DeviceTensor tensor) {
  public FloatRows {
    tensor.require(elementType(type), tensor.rows, tensor.columns);
  }

  public static ElementType elementType(FloatType type) {
    return type == FloatType.F32 ? ElementType.FLOAT : ElementType.SHORT;
  }

  /** Writes some rows of a source to scratch. */
  public static FloatRows upload(
      Stream stream, Scratch scratch, RowSource source, int first, int count) {
    DeviceTensor tensor = scratch.take(elementType(source.type()), count, source.columns());
    stream.write(tensor, into -> source.read(first, count, into));
    return new FloatRows(source.type(), tensor);
  }

  public int rows() {
    return tensor.rows;
  }

  public int columns() {
    return tensor.columns;
  }

  public FloatRows rows(int first, int count) {
    return new FloatRows(type, tensor.rows(first, count));
  }

  /** Ints from one row of integers to the next: whole vectors. */
  public static int pitch(int columns) {
    return (columns + 15) & -16;
  }
}
