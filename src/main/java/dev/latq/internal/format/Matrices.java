package dev.latq.internal.format;

import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;

/** Float tensors as matrices that are read by rows. */
public final class Matrices {
  private Matrices() {}

  /**
   * The tensor as {@code rows} by {@code columns}; if {@code transposed}, it is stored as {@code
   * columns} by {@code rows}, or if it has three sizes, as a stack of such matrices. F64 and FP8
   * become F32. FP8 values are taken as they stand, so ask {@link DType#isWeight} first.
   */
  public static RowSource of(Tensor tensor, int rows, int columns, boolean transposed) {
    DType stored = tensor.dtype();
    if (!stored.isWeight() && !stored.isFp8()) {
      throw tensor.problem("holds " + stored + ", not floats", "Save it as float32.");
    }
    if (rows < 0 || columns < 0 || (long) rows * columns != tensor.elements()) {
      throw new IllegalArgumentException(tensor + " is not " + rows + " by " + columns);
    }
    FloatType type =
        switch (stored) {
          case F16 -> FloatType.F16;
          case BF16 -> FloatType.BF16;
          default -> FloatType.F32;
        };
    ByteSource values = stored.bytes() == type.bytes ? tensor.source() : new AsFloat32(tensor);
    if (transposed) {
      long each = tensor.shape().size() == 3 ? tensor.shape().get(2) : rows;
      values =
          StridedView.of(
              values,
              type.bytes,
              new long[] {rows / Math.max(1, each), each, columns},
              new long[] {each * columns, 1, each});
    }
    return new Rows(rows, columns, type, values);
  }

  /** The rows of each matrix in a tensor that is coded transposed, and else 0. */
  public static int turnedRows(List<Long> shape, boolean transposed) {
    return transposed ? Math.toIntExact(shape.get(shape.size() - 1)) : 0;
  }

  private record Rows(int rows, int columns, FloatType type, ByteSource values)
      implements RowSource {
    @Override
    public void read(int firstRow, int count, ByteBuffer into) {
      Objects.checkFromIndexSize(firstRow, count, rows);
      long rowBytes = (long) columns * type.bytes;
      int length = Math.toIntExact(count * rowBytes);
      values.read(firstRow * rowBytes, into.slice(into.position(), length));
      into.position(into.position() + length);
    }
  }

  private static final class AsFloat32 extends ElementSource {
    private final Tensor tensor;

    AsFloat32(Tensor tensor) {
      super(Float.BYTES, 1 << 15);
      this.tensor = tensor;
    }

    @Override
    protected void fill(long first, int count, ByteBuffer piece) {
      DType type = tensor.dtype();
      ByteBuffer stored = tensor.source().bytes(first * type.bytes(), count * type.bytes());
      for (int i = 0; i < count; i++) {
        double value = Floats.get(type, stored, i);
        if (Float.isInfinite((float) value) && Double.isFinite(value)) {
          throw tensor.problem(
              "holds " + value + " at index " + (first + i) + ", beyond the range of float32",
              "Scale the tensor down, or leave it as it is with --keep.");
        }
        piece.putFloat(Float.BYTES * i, (float) value);
      }
    }
  }
}
