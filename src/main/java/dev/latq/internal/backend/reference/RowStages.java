package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.nio.LongBuffer;
import java.nio.ShortBuffer;

/** The stages between floats and rotated integers, which work on whole rows. */
abstract class RowStages implements Stages {
  private static final int TASK_COLUMNS = 512;

  final Memory memory = new Memory();

  @Override
  public void centre(FloatRows floats) {
    ByteBuffer in = memory.in(Role.FLOATS);
    IntBuffer statistics = memory.out(Role.STATISTICS, 16 * floats.rows()).asIntBuffer();
    parallel(
        floats.rows(),
        row -> {
          Normalise centred = new Normalise(in, floats, row);
          statistics.put(4 * row, new int[] {centred.exponent, centred.mean, 0, 0});
        });
  }

  @Override
  public void sumColumns(FloatRows floats) {
    ByteBuffer statistics = memory.in(Role.STATISTICS);
    int largest = 0;
    for (int row = 0; row < floats.rows(); row++) {
      largest = Math.max(largest, statistics.getInt(16 * row));
    }
    int top = largest;
    ByteBuffer in = memory.in(Role.FLOATS);
    LongBuffer out = memory.out(Role.SUMS, 8 * floats.columns()).asLongBuffer();
    IntBuffer changes = memory.out(Role.CHANGES, 4 * floats.columns()).asIntBuffer();
    parallel(
        (floats.columns() + TASK_COLUMNS - 1) / TASK_COLUMNS,
        task -> {
          int first = task * TASK_COLUMNS;
          long[] sums = new long[Math.min(TASK_COLUMNS, floats.columns() - first)];
          int[] lengths = new int[sums.length];
          int[] above = new int[sums.length];
          for (int row = 0; row < floats.rows(); row++) {
            int[] bits =
                Normalise.bits(in, floats.type(), row * floats.columns() + first, sums.length);
            int exponent = statistics.getInt(16 * row);
            int mean = statistics.getInt(16 * row + 4);
            int down = Math.min(top - exponent, 31);
            Normalise.toFixed(bits, exponent);
            addRow(bits, mean, down, above, sums, lengths);
          }
          out.put(first, sums);
          changes.put(first, lengths);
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

  private static void toShorts(int[] x, int count, int gain, short[] out) {
    for (int j = 0; j < count; j++) {
      out[j] = (short) Arithmetic.clamp(Arithmetic.scale(x[j], gain, 24), Short.MAX_VALUE);
    }
  }

  @Override
  public void normaliseAndRotate(
      FloatRows floats, int[] gains, Rotation rotation, Planes planes, int kept, int gain) {
    ByteBuffer in = memory.in(Role.FLOATS);
    IntBuffer statistics = memory.out(Role.STATISTICS, 16 * floats.rows()).asIntBuffer();
    ShortBuffer input = memory.out(Role.INPUT, 2 * planes.size()).asShortBuffer();
    parallel(
        floats.rows(),
        row -> {
          Normalise centred = new Normalise(in, floats, row);
          int scale = centred.normalise(gains);
          statistics.put(4 * row, new int[] {centred.exponent, centred.mean, scale, 0});
          int[] x = centred.values;
          Rotate.forward(x, rotation);
          short[] positions = new short[planes.depth() * planes.groups()];
          toShorts(x, kept, gain, positions);
          for (int first = 0; first < positions.length; first += planes.groups()) {
            input.put(planes.at(row, first), positions, first, planes.groups());
          }
        });
  }

  @Override
  public void unrotate(Planes planes, Rotation rotation, int kept, int shift) {
    int pitch = FloatRows.pitch(rotation.columns);
    ByteBuffer values = memory.in(Role.VALUES);
    IntBuffer work = memory.out(Role.WORK, 4 * pitch * planes.rows()).asIntBuffer();
    parallel(
        planes.rows(),
        row -> {
          int[] x = new int[rotation.columns];
          for (int position = 0; position < kept; position++) {
            x[position] = values.getShort(2 * planes.at(row, position)) << shift;
          }
          Rotate.backward(x, rotation);
          work.put(row * pitch, x);
        });
  }

  @Override
  public void restore(int rows, int columns, int[] gains) {
    IntBuffer work = memory.in(Role.WORK).asIntBuffer();
    ByteBuffer factors = memory.in(Role.FACTORS);
    ByteBuffer floats = memory.out(Role.FLOATS, 4 * rows * columns);
    int up = Rotation.restoreShift(columns);
    parallel(
        rows,
        row -> {
          int[] x = new int[columns];
          work.get(row * FloatRows.pitch(columns), x);
          long sum = 0;
          for (int j = 0; j < columns; j++) {
            x[j] = Arithmetic.scale(x[j] << up, gains[j], 30);
            sum += x[j];
          }
          // The true row had no mean at this point, so any that is left is noise.
          int drift = (int) (sum / columns);
          Factor factor = Factor.read(factors, Factors.stride(rows), row);
          for (int j = 0; j < columns; j++) {
            float value = (float) (x[j] - drift) * factor.scale() + factor.mean();
            floats.putFloat(
                4 * (row * columns + j),
                Arithmetic.timesPowerOfTwo(value, factor.exponent(), Arithmetic.LARGEST_FLOAT));
          }
        });
  }
}
