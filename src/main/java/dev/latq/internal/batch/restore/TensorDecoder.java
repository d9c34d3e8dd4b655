package dev.latq.internal.batch.restore;

import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.output.ArrayWriter;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.DType;
import dev.latq.internal.matrix.CodedMatrix;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;

/** Decodes a matrix into a file, in the order in which its original tensor held the values. */
public final class TensorDecoder {
  /** A transposed matrix passes through memory in tiles of this many values. */
  private static final int TILE_VALUES = 1 << 24;

  private static final float LARGEST_F16 = 65504;

  private final MatrixEngine matrices;
  private final Progress progress;
  private boolean clipped;

  public TensorDecoder(MatrixEngine matrices, Progress progress) {
    this.matrices = matrices;
    this.progress = progress;
  }

  /**
   * Writes from byte {@code start} on, and returns whether {@code dtype} could hold all values.
   *
   * @param turnedRows so many rows at a time are written as their transpose; 0 for none
   */
  public boolean write(
      CodedMatrix matrix, int turnedRows, DType dtype, FileChannel file, long start)
      throws IOException {
    int rows = matrix.header().rows();
    int columns = matrix.header().columns();
    boolean transposed = turnedRows > 0;
    int each = transposed ? turnedRows : rows;
    clipped = false;
    ArrayWriter writer = new ArrayWriter(file, start, transposed ? each : columns, dtype);
    int step = transposed ? Math.min(each, TILE_VALUES / columns) : rows;
    float[] tile = new float[transposed ? step * columns : 0];
    try {
      for (int next = 0; next < rows; ) {
        int first = next;
        int count = Math.min(step, each - first % each);
        next += count;
        matrices.decode(
            matrix,
            first,
            count,
            (row, values) -> {
              clipped |= dtype == DType.F16 && exceedsF16(values);
              if (transposed) {
                System.arraycopy(values, 0, tile, (row - first) * columns, values.length);
              } else {
                put(writer, row, columns, values);
              }
              progress.reach((long) row + values.length / columns, rows);
            });
        if (transposed) {
          writer.putTransposed((long) (first / each) * columns, first % each, columns, count, tile);
        }
      }
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
    return !clipped;
  }

  private static void put(ArrayWriter writer, int row, int columns, float[] values) {
    try {
      writer.put(row, 0, values.length / columns, columns, values);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static boolean exceedsF16(float[] values) {
    boolean exceeds = false;
    for (float value : values) {
      exceeds |= Math.abs(value) > LARGEST_F16;
    }
    return exceeds;
  }
}
