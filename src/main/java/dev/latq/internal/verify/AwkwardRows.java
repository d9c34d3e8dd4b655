package dev.latq.internal.verify;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Rows on which devices are most likely to differ. */
final class AwkwardRows {
  private static final int KINDS = 12;

  private AwkwardRows() {}

  /** Each kind of row in turn. */
  static RowSource mixed(int rows, int columns, long seed) {
    float[] values = Samples.gaussian(rows * columns, seed);
    for (int i = 0; i < values.length; i++) {
      values[i] = value(i / columns % KINDS, values[i], i % columns, columns);
    }
    return RowSource.of(values, rows, columns);
  }

  private static float value(int kind, float gaussian, int column, int columns) {
    return switch (kind) {
      case 1 -> gaussian * gaussian * gaussian * gaussian * gaussian;
      case 2 -> column == columns - 1 ? -3 : 0;
      case 3 -> 1e6f + gaussian;
      case 4 -> gaussian * 1e-41f;
      case 5 -> column % 3 == 0 ? -Float.MAX_VALUE : Float.MAX_VALUE;
      case 6 -> 0;
      case 7 -> -0.1f;
      case 8 -> column % 2 - 0.5f;
      case 9 -> Math.scalb(gaussian, column % 200 - 100);
      case 10 -> gaussian * Float.MIN_NORMAL;
      default -> gaussian;
    };
  }

  /** Ordinary rows whose columns differ in size, so that they get column scales. */
  static RowSource unevenColumns(int rows, int columns, long seed) {
    float[] values = Samples.gaussian(rows * columns, seed);
    for (int i = 0; i < values.length; i++) {
      values[i] = Math.scalb(values[i], i % columns % 13 * 2 - 20 + i / columns % 3);
    }
    return RowSource.of(values, rows, columns);
  }

  /** Random finite bit patterns of a 16-bit type; every third row has only denormals. */
  static RowSource halves(FloatType type, int rows, int columns, long seed) {
    SplitMix random = new SplitMix(seed);
    ByteBuffer bytes = ByteBuffer.allocate(2 * rows * columns).order(ByteOrder.LITTLE_ENDIAN);
    while (bytes.hasRemaining()) {
      boolean tiny = bytes.position() / 2 / columns % 3 == 0;
      short bits = (short) (random.next() & (tiny ? 0x807f : 0xffff));
      if (Float.isFinite(Float.intBitsToFloat(type.widen(bits)))) {
        bytes.putShort(bits);
      }
    }
    return RowSource.of(type, bytes, rows, columns);
  }
}
