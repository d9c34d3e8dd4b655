package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.SumStages;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.nio.LongBuffer;

/** Sums of integers, whose order does not matter. */
final class JavaSumStages implements SumStages {
  private static final int TASK_COLUMNS = 512;

  private final Memory memory;

  JavaSumStages(Memory memory) {
    this.memory = memory;
  }

  @Override
  public void centre(FloatRows shape, In floats, Out statistics) {
    ByteBuffer in = memory.in(floats);
    IntBuffer out = memory.out(statistics, 16 * shape.rows()).asIntBuffer();
    parallel(
        shape.rows(),
        row -> {
          Normalise centred = new Normalise(in, shape, row);
          out.put(4 * row, new int[] {centred.exponent, centred.mean, 0, 0});
        });
  }

  @Override
  public void sumColumns(FloatRows shape, In floats, In statistics, Out squares, Out changes) {
    ByteBuffer ofRows = memory.in(statistics);
    int largest = 0;
    for (int row = 0; row < shape.rows(); row++) {
      largest = Math.max(largest, ofRows.getInt(16 * row));
    }
    int top = largest;
    ByteBuffer in = memory.in(floats);
    LongBuffer out = memory.out(squares, 8 * shape.columns()).asLongBuffer();
    IntBuffer bitLengths = memory.out(changes, 4 * shape.columns()).asIntBuffer();
    parallel(
        (shape.columns() + TASK_COLUMNS - 1) / TASK_COLUMNS,
        task -> {
          int first = task * TASK_COLUMNS;
          long[] sums = new long[Math.min(TASK_COLUMNS, shape.columns() - first)];
          int[] lengths = new int[sums.length];
          int[] above = new int[sums.length];
          for (int row = 0; row < shape.rows(); row++) {
            int[] bits =
                Normalise.bits(in, shape.type(), row * shape.columns() + first, sums.length);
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
  public void correlate(Planes planes, In input, In values, Out sums) {
    int strips = SumStages.strips(planes);
    ByteBuffer from = memory.in(input);
    ByteBuffer to = memory.in(values);
    ByteBuffer out = memory.out(sums, 24 * planes.depth() * strips);
    int length = planes.stride() / strips;
    parallel(
        planes.depth() * strips,
        strip -> {
          long inputs = 0;
          long both = 0;
          long outputs = 0;
          int plane = strip / strips * planes.stride();
          int first = strip % strips * length;
          for (int at = first; at < Math.min(first + length, planes.count()); at++) {
            long x = from.getShort(2 * (plane + at));
            long value = to.getShort(2 * (plane + at));
            inputs += x * x;
            both += x * value;
            outputs += value * value;
          }
          out.putLong(24 * strip, inputs).putLong(24 * strip + 8, both);
          out.putLong(24 * strip + 16, outputs);
        });
  }

  @Override
  public void scan(int strips, In words, Out sums) {
    ByteBuffer in = memory.in(words);
    ByteBuffer out = memory.out(sums, 8 * strips);
    parallel(
        strips,
        strip -> {
          int sum = 0;
          for (int j = 0; j < SCAN_WORDS; j++) {
            sum += in.getInt(4 * (strip * SCAN_WORDS + j));
          }
          out.putLong(8 * strip, sum);
        });
  }
}
