package dev.latq.internal.dense;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The upper triangle of a square matrix on a device, in strips of rows that each begin at the
 * diagonal. So it takes half the memory, and no buffer is large.
 */
public final class Triangle implements AutoCloseable {
  /** The rows of a strip. */
  public static final int STRIP = 256;

  final Stream stream;
  final int size;
  final List<DeviceTensor> strips = new ArrayList<>();
  private boolean empty = true;

  /** With any content. */
  public Triangle(Stream stream, int size) {
    this.stream = stream;
    this.size = size;
    try {
      for (int first = 0; first < size; first += STRIP) {
        strips.add(
            stream.device().exchangedTensor(FLOAT, Math.min(STRIP, size - first), size - first));
      }
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  /**
   * Adds the outer product of each row with itself, times its weight. The first call starts at 0.
   */
  public void addSquares(DeviceTensor rows, @Nullable DeviceTensor weights) {
    for (DeviceTensor strip : strips) {
      DeviceTensor rest = rows.columns(size - strip.columns, strip.columns);
      stream.add(
          new DenseProduct(
              Lines.columnsOf(rest.columns(0, strip.rows)),
              Lines.columnsOf(rest),
              weights,
              empty ? DenseProduct.Mode.SET : DenseProduct.Mode.ADD,
              strip));
    }
    empty = false;
  }

  /** Takes the matrix's values, with these on its diagonal in place of its own. */
  public void write(Symmetric matrix, float[] diagonal) {
    for (DeviceTensor strip : strips) {
      int first = size - strip.columns;
      stream.write(
          strip,
          into -> {
            FloatBuffer floats = into.asFloatBuffer();
            for (int i = 0; i < strip.rows; i++) {
              floats.put(matrix.upper(first + i)).put(i * strip.pitch + i, diagonal[first + i]);
            }
          });
    }
    empty = false;
  }

  public void read(Symmetric into) {
    for (DeviceTensor strip : strips) {
      FloatBuffer floats = stream.read(strip).asFloatBuffer();
      for (int i = 0; i < strip.rows; i++) {
        floats.get(into.upper(size - strip.columns + i));
      }
    }
  }

  @Override
  public void close() {
    strips.forEach(DeviceTensor::close);
  }
}
