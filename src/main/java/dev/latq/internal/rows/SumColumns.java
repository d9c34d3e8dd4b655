package dev.latq.internal.rows;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.nio.LongBuffer;
import java.util.List;

/**
 * Two sums per column, over its centred values at the largest row exponent.
 *
 * @param statistics from {@link Centre}
 * @param squares longs
 * @param changes ints: of the bit lengths of |value - the one above| >> 8 | 1. Above the first row
 *     is zero.
 */
public record SumColumns(
    FloatRows floats, DeviceTensor statistics, DeviceTensor squares, DeviceTensor changes)
    implements Operation {
  private static final int TASK_COLUMNS = 512;

  @Override
  public void specify(Heap heap) {
    ByteBuffer ofRows = heap.bytes(statistics);
    int largest = 0;
    for (int row = 0; row < floats.rows(); row++) {
      largest = Math.max(largest, ofRows.getInt(16 * row));
    }
    int top = largest;
    ByteBuffer in = heap.bytes(floats.tensor());
    LongBuffer out = heap.bytes(squares).asLongBuffer();
    IntBuffer bitLengths = heap.bytes(changes).asIntBuffer();
    Cores.parallel(
        (floats.columns() + TASK_COLUMNS - 1) / TASK_COLUMNS,
        task -> {
          int first = task * TASK_COLUMNS;
          long[] sums = new long[Math.min(TASK_COLUMNS, floats.columns() - first)];
          int[] lengths = new int[sums.length];
          int[] above = new int[sums.length];
          for (int row = 0; row < floats.rows(); row++) {
            int[] bits =
                Normalise.bits(in, floats.type(), row * floats.columns() + first, sums.length);
            int exponent = ofRows.getInt(16 * row);
            int mean = ofRows.getInt(16 * row + 4);
            int down = Math.min(top - exponent, 31);
            Normalise.toFixed(bits, exponent);
            addRow(bits, mean, down, above, sums, lengths);
          }
          out.put(first, sums);
          bitLengths.put(first, lengths);
        });
  }

  private static void addRow(
      int[] values, int mean, int down, int[] above, long[] squares, int[] lengths) {
    for (int j = 0; j < squares.length; j++) {
      int value = (values[j] - mean) >> down;
      squares[j] += (long) value * value;
      lengths[j] += 32 - Integer.numberOfLeadingZeros(Math.abs(value - above[j]) >> 8 | 1);
      above[j] = value;
    }
  }

  @Override
  public void launch(Launcher launcher) {
    floats.tensor().requireDense();
    RowKernels.encoder(launcher, "sumColumns")
        .overLanes(
            Kernel.parts(floats.columns(), RowKernels.columnVectors(launcher.form())),
            floats.tensor(),
            floats.type().id,
            floats.columns(),
            floats.rows(),
            statistics,
            squares,
            changes);
  }

  @Override
  public List<Result> results() {
    return List.of(
        new Result("sumColumns", "sums", squares), new Result("sumColumns", "changes", changes));
  }
}
