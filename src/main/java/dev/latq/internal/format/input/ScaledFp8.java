package dev.latq.internal.format.input;

import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.ElementSource;
import dev.latq.internal.format.Floats;
import dev.latq.internal.format.Tensor;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * FP8 codes times their scales, as float32. A scale covers a block: the whole tensor, a row or a
 * tile. Despite its name, weight_scale_inv multiplies too: it inverts what the encoder applied.
 */
final class ScaledFp8 extends ElementSource {
  private final Tensor codes;
  private final Tensor scales;
  private final DType scaleType;
  private final float[] values;

  /** Along each axis: the elements, the scales, and the elements that share a scale. */
  private final long[] sizes;

  private final long[] counts;
  private final long[] blocks;

  private ScaledFp8(Tensor codes, Tensor scales, List<Long> tile) {
    super(Float.BYTES, 1 << 16);
    this.codes = codes;
    this.scales = scales;
    // Where a format lacks the type, the exponents of MXFP8 are stored as plain bytes.
    scaleType = scales.dtype() == DType.U8 ? DType.F8_E8M0 : scales.dtype();
    values = Floats.table(codes.dtype());
    int rank = Math.max(1, codes.shape().size());
    List<Long> grid = grid(scales.shape(), rank);
    boolean tiled = grid.size() == rank;
    if (!(scaleType.isWeight() || scaleType == DType.F8_E8M0) || grid.size() > rank) {
      throw mismatch();
    }
    sizes = new long[rank];
    counts = new long[rank];
    blocks = new long[rank];
    for (int axis = 0; axis < rank; axis++) {
      sizes[axis] = axis < codes.shape().size() ? codes.shape().get(axis) : 1;
      counts[axis] = axis < grid.size() ? grid.get(axis) : 1;
      int inTile = axis - (rank - tile.size());
      if (counts[axis] == 1 || counts[axis] == sizes[axis]) {
        blocks[axis] = counts[axis] == 1 ? sizes[axis] : 1;
      } else if (tiled && counts[axis] > 1) {
        blocks[axis] = inTile >= 0 ? tile.get(inTile) : likelyBlock(sizes[axis], counts[axis]);
      }
      if (blocks[axis] < 1 || blocksIn(sizes[axis], blocks[axis]) != counts[axis]) {
        throw mismatch();
      }
    }
  }

  /** Without the sizes of 1 that broadcast a scale over its block, as in [rows, 1, columns, 1]. */
  private static List<Long> grid(List<Long> shape, int rank) {
    List<Long> grid = new ArrayList<>(shape);
    for (int axis = grid.size() - 1; axis >= 0 && grid.size() > rank; axis -= 2) {
      if (grid.get(axis) == 1) {
        grid.remove(axis);
      }
    }
    return shape.stream().allMatch(size -> size == 1) ? List.of() : grid;
  }

  /**
   * The pair as one tensor.
   *
   * @param tile the block's sizes along the last axes, or empty if no configuration gives them
   */
  static Tensor apply(Tensor codes, Tensor scales, List<Long> tile) {
    ByteSource product = new ScaledFp8(codes, scales, tile);
    return new Tensor(codes.file(), codes.name(), DType.F32, codes.shape(), product);
  }

  /** The last block may be short: 192 rows under 2 scales are 128 and 64, not 96 twice. */
  private static long likelyBlock(long size, long count) {
    long powerOfTwo = Long.highestOneBit(2 * blocksIn(size, count) - 1);
    if (blocksIn(size, powerOfTwo) == count) {
      return powerOfTwo;
    }
    return size % count == 0 ? size / count : 0;
  }

  private static long blocksIn(long size, long block) {
    return (size - 1) / block + 1;
  }

  private RuntimeException mismatch() {
    return codes.problem(
        "holds FP8 codes of shape "
            + codes.shape()
            + ", which its scales "
            + scales
            + " do not fit",
        "Use the model's BF16 original.");
  }

  @Override
  protected void fill(long first, int count, ByteBuffer piece) {
    byte[] stored = codes.source().bytes(first, count).array();
    int last = sizes.length - 1;
    long block = blocks[last];

    for (int done = 0; done < count; ) {
      long column = (first + done) % sizes[last];
      int rowEnd = done + (int) Math.min(count - done, sizes[last] - column);
      int scaleCount = (int) ((column + rowEnd - done - 1) / block - column / block + 1);
      ByteBuffer rowScales =
          scales
              .source()
              .bytes(scaleIndex(first + done) * scaleType.bytes(), scaleCount * scaleType.bytes());
      for (int i = 0; i < scaleCount; i++) {
        float scale = (float) Floats.get(scaleType, rowScales, i);
        int blockEnd = (int) Math.min(rowEnd, done + block - (i == 0 ? column % block : 0));
        for (; done < blockEnd; done++) {
          piece.putFloat(Float.BYTES * done, values[stored[done] & 0xff] * scale);
        }
      }
    }
  }

  private long scaleIndex(long element) {
    long index = 0;
    long step = 1;
    for (int axis = sizes.length - 1; axis >= 0; axis--) {
      index += element % sizes[axis] / blocks[axis] * step;
      element /= sizes[axis];
      step *= counts[axis];
    }
    return index;
  }
}
