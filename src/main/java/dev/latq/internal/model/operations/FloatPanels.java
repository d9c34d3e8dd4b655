package dev.latq.internal.model.operations;

import static dev.latq.internal.device.ElementType.INT;
import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Rows of a matrix that was kept as floats, in one buffer. float_matrix.cl has the layout.
 *
 * @param words a row for each panel
 * @param firstRow where its rows start in the whole matrix
 */
public record FloatPanels(DeviceTensor words, FloatType type, int firstRow, int rows, int columns) {
  public static final int PANEL = 64;

  public static long bytes(FloatType type, int rows, int columns) {
    return (long) Kernel.parts(rows, PANEL) * PANEL * columns * type.bytes;
  }

  /**
   * Puts rows on a device, bounded like all other numbers. The caller closes {@link #words}.
   *
   * @param sourceRow where the whole matrix starts in the source
   * @throws NonFiniteException if they hold NaN or infinity
   */
  public static FloatPanels load(
      Device device, RowSource source, int sourceRow, int firstRow, int rows) {
    FloatType type = source.type();
    int columns = source.columns();
    ByteBuffer raw =
        ByteBuffer.allocate(PANEL * columns * type.bytes).order(ByteOrder.LITTLE_ENDIAN);
    DeviceTensor words =
        device.constantTensor(
            INT,
            Kernel.parts(rows, PANEL),
            raw.capacity() / Integer.BYTES,
            into -> {
              for (int first = 0; first < rows; first += PANEL) {
                int row = sourceRow + firstRow + first;
                int count = Math.min(PANEL, rows - first);
                source.read(row, count, raw.clear());
                for (int column = 0; column < columns; column++) {
                  for (int r = 0; r < PANEL; r++) {
                    int at = r * columns + column;
                    float value = r < count ? type.get(raw, at) : 0;
                    if (!Float.isFinite(value)) {
                      throw new NonFiniteException(row + r, column, value);
                    }
                    int bits = Float.floatToRawIntBits(bounded(value));
                    switch (type) {
                      case F32 -> into.putInt(bits);
                      case BF16 -> into.putShort((short) (bits >> 16));
                      case F16 -> into.putShort(r < count ? raw.getShort(2 * at) : 0);
                    }
                  }
                }
              }
            });
    return new FloatPanels(words, type, firstRow, rows, columns);
  }

  float get(ByteBuffer bytes, int row, int column) {
    return type.get(bytes, (row / PANEL * columns + column) * PANEL + row % PANEL);
  }
}
