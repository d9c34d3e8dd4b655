package dev.latq.internal.format;

import java.util.List;
import java.util.Optional;

/** The element types of safetensors, under the names that its header uses. */
public enum DType {
  BOOL(8),
  F4(4),
  F6_E2M3(6),
  F6_E3M2(6),
  U8(8),
  I8(8),
  F8_E5M2(8),
  F8_E4M3(8),
  F8_E8M0(8),
  F8_E4M3FNUZ(8),
  F8_E5M2FNUZ(8),
  I16(16),
  U16(16),
  F16(16),
  BF16(16),
  I32(32),
  U32(32),
  F32(32),
  C64(64),
  F64(64),
  I64(64),
  U64(64);

  private final int bits;

  DType(int bits) {
    this.bits = bits;
  }

  /** The type of exactly this name. */
  public static Optional<DType> named(String name) {
    for (DType type : values()) {
      if (type.name().equals(name)) {
        return Optional.of(type);
      }
    }
    return Optional.empty();
  }

  public int bits() {
    return bits;
  }

  /** The size of an element; 1 for the types that are smaller than a byte. */
  public int bytes() {
    return (bits + 7) / 8;
  }

  /**
   * Whether the values are weights as they stand. FP8 values are not: they are codes, and a pair of
   * codes and scales appears as one F32 tensor.
   */
  public boolean isWeight() {
    return this == F16 || this == BF16 || this == F32 || this == F64;
  }

  /** Whether this is a signed 8-bit float. */
  public boolean isFp8() {
    return this == F8_E4M3 || this == F8_E5M2 || this == F8_E4M3FNUZ || this == F8_E5M2FNUZ;
  }

  /**
   * The size of a tensor of this type.
   *
   * @throws IllegalArgumentException if no tensor has this shape
   */
  public long byteLength(List<Long> shape) {
    if (shape.size() > Limits.DIMENSIONS) {
      throw new IllegalArgumentException(
          "it has " + shape.size() + " dimensions, and the limit is " + Limits.DIMENSIONS);
    }
    // Zeros are passed over, so that no product of some of the dimensions can overflow either.
    long totalBits = bits;
    for (long size : shape) {
      if (size < 0 || size > Long.MAX_VALUE / 64 / totalBits) {
        throw new IllegalArgumentException("its shape " + shape + " is impossible");
      }
      totalBits *= Math.max(size, 1);
    }
    if (shape.contains(0L)) {
      return 0;
    }
    if (totalBits % 8 != 0) {
      throw new IllegalArgumentException(this + " of shape " + shape + " ends inside a byte");
    }
    return totalBits / 8;
  }
}
