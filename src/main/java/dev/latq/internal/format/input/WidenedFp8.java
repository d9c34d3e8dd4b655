package dev.latq.internal.format.input;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.ElementSource;
import dev.latq.internal.format.Floats;
import dev.latq.internal.format.Tensor;
import java.nio.ByteBuffer;

/** FP8 values that have no scale, as bfloat16, which holds each of them exactly. */
final class WidenedFp8 extends ElementSource {
  private final Tensor codes;
  private final float[] values;

  private WidenedFp8(Tensor codes) {
    super(Short.BYTES, 1 << 16);
    this.codes = codes;
    values = Floats.table(codes.dtype());
  }

  static Tensor of(Tensor codes) {
    return new Tensor(codes.file(), codes.name(), DType.BF16, codes.shape(), new WidenedFp8(codes));
  }

  @Override
  protected void fill(long first, int count, ByteBuffer piece) {
    ByteBuffer stored = codes.source().bytes(first, count);
    for (int i = 0; i < count; i++) {
      piece.putShort(
          Short.BYTES * i,
          (short) (Float.floatToIntBits(values[stored.get(i) & 0xff]) >>> Short.SIZE));
    }
  }
}
