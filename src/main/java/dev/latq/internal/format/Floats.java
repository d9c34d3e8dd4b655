package dev.latq.internal.format;

import dev.latq.internal.matrix.FloatType;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Converts between float32 and the float types of files. */
public final class Floats {
  private Floats() {}

  /** Puts all of {@code values}, as {@link #put(float[], int, int, DType, ByteBuffer)} does. */
  public static void put(float[] values, DType type, ByteBuffer into) {
    put(values, 0, values.length, type, into);
  }

  /**
   * Puts values as little-endian F16, BF16, F32 or F64, and advances the buffer. The 16-bit types
   * round to the nearest even value, and stop at their largest finite one.
   */
  public static void put(float[] values, int offset, int count, DType type, ByteBuffer into) {
    ByteBuffer out = into.slice().order(ByteOrder.LITTLE_ENDIAN);
    switch (type) {
      case F32 -> out.asFloatBuffer().put(values, offset, count);
      case F64 -> {
        for (int i = 0; i < count; i++) {
          out.putDouble(8 * i, values[offset + i]);
        }
      }
      case BF16 -> {
        for (int i = 0; i < count; i++) {
          out.putShort(2 * i, toBfloat16(values[offset + i]));
        }
      }
      case F16 -> {
        for (int i = 0; i < count; i++) {
          out.putShort(2 * i, toFloat16(values[offset + i]));
        }
      }
      default -> throw new IllegalArgumentException("floats cannot be written as " + type);
    }
    into.position(into.position() + count * type.bytes());
  }

  static short toBfloat16(float value) {
    int bits = Float.floatToRawIntBits(value);
    int magnitude = bits & 0x7fffffff;
    int rounded = Float.isNaN(value) ? 0x7fc0 : Math.min(shiftToEven(magnitude, 16), 0x7f7f);
    return (short) ((bits >>> 16 & 0x8000) | rounded);
  }

  static short toFloat16(float value) {
    int bits = Float.floatToRawIntBits(value);
    int rounded;
    if (Float.isNaN(value)) {
      rounded = 0x7e00;
    } else if (Math.abs(value) < 0x1p-14f) {
      rounded = (int) Math.rint(Math.abs(value) * 0x1p24);
    } else {
      rounded = Math.min(shiftToEven((bits & 0x7fffffff) - (112 << 23), 13), 0x7bff);
    }
    return (short) ((bits >>> 16 & 0x8000) | rounded);
  }

  private static int shiftToEven(int magnitude, int shift) {
    return (magnitude + (1 << (shift - 1)) - 1 + (magnitude >> shift & 1)) >>> shift;
  }

  /** The exact value of element {@code index} of a little-endian buffer of 8- to 64-bit floats. */
  public static double get(DType type, ByteBuffer values, int index) {
    return switch (type) {
      case F64 -> values.getDouble(8 * index);
      case F32 -> values.getFloat(4 * index);
      case BF16 -> FloatType.BF16.get(values, index);
      case F16 -> FloatType.F16.get(values, index);
      default -> fromEightBits(type, values.get(index) & 0xff);
    };
  }

  /** The value of each code of an 8-bit float type. */
  public static float[] table(DType type) {
    float[] table = new float[256];
    for (int code = 0; code < table.length; code++) {
      table[code] = fromEightBits(type, code);
    }
    return table;
  }

  private static float fromEightBits(DType type, int code) {
    return switch (type) {
      case F8_E5M2 -> Float.intBitsToFloat(FloatType.F16.widen((short) (code << 8)));
      case F8_E4M3 -> (code & 0x7f) == 0x7f ? Float.NaN : finite(code, 3, 7);
      case F8_E4M3FNUZ -> code == 0x80 ? Float.NaN : finite(code, 3, 8);
      case F8_E5M2FNUZ -> code == 0x80 ? Float.NaN : finite(code, 2, 16);
      case F8_E8M0 -> code == 0xff ? Float.NaN : Math.scalb(1f, code - 127);
      default -> throw new IllegalArgumentException(type + " is no float type");
    };
  }

  private static float finite(int code, int fractionBits, int bias) {
    int exponent = (code & 0x7f) >> fractionBits;
    int significand = (code & ((1 << fractionBits) - 1)) + (exponent > 0 ? 1 << fractionBits : 0);
    float magnitude = Math.scalb((float) significand, Math.max(exponent, 1) - bias - fractionBits);
    return code < 0x80 ? magnitude : -magnitude;
  }
}
