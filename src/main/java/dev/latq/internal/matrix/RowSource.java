package dev.latq.internal.matrix;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;

/** A float matrix that gives any run of its rows, more than once and to several threads. */
public interface RowSource {
  int rows();

  int columns();

  FloatType type();

  /** Puts {@code count} rows into {@code into} from its position on, little-endian. */
  void read(int firstRow, int count, ByteBuffer into);

  /** Reads rows as float32. */
  default float[] floats(int firstRow, int count) {
    float[] values = new float[Math.multiplyExact(count, columns())];
    FloatType type = type();
    ByteBuffer raw = ByteBuffer.allocate(values.length * type.bytes).order(ByteOrder.LITTLE_ENDIAN);
    read(firstRow, count, raw);
    for (int i = 0; i < values.length; i++) {
      values[i] = type.get(raw, i);
    }
    return values;
  }

  /** A view of row-major, little-endian values from a buffer's index 0 on. */
  static RowSource of(FloatType type, ByteBuffer bytes, int rows, int columns) {
    record Stored(FloatType type, ByteBuffer bytes, int rows, int columns) implements RowSource {
      @Override
      public void read(int firstRow, int count, ByteBuffer into) {
        into.put(bytes.slice(type.bytes * firstRow * columns, type.bytes * count * columns));
      }
    }
    return new Stored(type, bytes, rows, columns);
  }

  /** A view of row-major values. */
  static RowSource of(float[] values, int rows, int columns) {
    return of(FloatBuffer.wrap(values), rows, columns);
  }

  /** The same of a buffer, from its index 0 on. */
  static RowSource of(FloatBuffer values, int rows, int columns) {
    return new RowSource() {
      @Override
      public int rows() {
        return rows;
      }

      @Override
      public int columns() {
        return columns;
      }

      @Override
      public FloatType type() {
        return FloatType.F32;
      }

      @Override
      public void read(int firstRow, int count, ByteBuffer into) {
        into.order(ByteOrder.LITTLE_ENDIAN)
            .asFloatBuffer()
            .put(0, values, firstRow * columns, count * columns);
        into.position(into.position() + 4 * count * columns);
      }
    };
  }
}
