package dev.latq.internal.matrix;

import java.nio.ByteBuffer;

/** The float formats that the kernels read. Kernels know them by {@link #id}. */
public enum FloatType {
  F32(0, 4),
  BF16(1, 2),
  F16(2, 2);

  public final int id;
  public final int bytes;

  FloatType(int id, int bytes) {
    this.id = id;
    this.bytes = bytes;
  }

  /** The exact value of element {@code index} of a little-endian buffer. */
  public float get(ByteBuffer values, int index) {
    return Float.intBitsToFloat(
        this == F32 ? values.getInt(4 * index) : widen(values.getShort(2 * index)));
  }

  /** The float32 bits of a value of this 16-bit type. */
  public int widen(short bits) {
    if (this == BF16) {
      return bits << 16;
    }
    int magnitude = bits & 0x7fff;
    int wide;
    if (magnitude < 0x400) {
      wide = Float.floatToRawIntBits(magnitude * 0x1p-24f);
    } else {
      wide = (magnitude << 13) + ((magnitude < 0x7c00 ? 112 : 224) << 23);
    }
    return (bits & 0x8000) << 16 | wide;
  }
}
