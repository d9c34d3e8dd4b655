package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Memory.parallel;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;

/** The stages between floats and rotated integers, which work on whole rows. */
abstract class RowStages implements Stages {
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
  public void columnEnergy(FloatRows floats) {
    ByteBuffer statistics = memory.in(Role.STATISTICS);
    int largest = 0;
    for (int row = 0; row < floats.rows(); row++) {
      largest = Math.max(largest, statistics.getInt(16 * row));
    }
    long[] sums = new long[floats.columns()];
    for (int row = 0; row < floats.rows(); row++) {
      Normalise centred = new Normalise(memory.in(Role.FLOATS), floats, row);
      int down = Math.min(largest - centred.exponent, 31);
      for (int j = 0; j < sums.length; j++) {
        long size = Math.abs(centred.values[j]) >> down;
        sums[j] += size * size;
      }
    }
    memory.out(Role.SUMS, 8 * sums.length).asLongBuffer().put(sums);
  }

  @Override
  public void normalise(FloatRows floats, int[] gains) {
    int pitch = FloatRows.pitch(floats.columns());
    ByteBuffer in = memory.in(Role.FLOATS);
    IntBuffer statistics = memory.out(Role.STATISTICS, 16 * floats.rows()).asIntBuffer();
    IntBuffer work = memory.out(Role.WORK, 4 * pitch * floats.rows()).asIntBuffer();
    parallel(
        floats.rows(),
        row -> {
          Normalise centred = new Normalise(in, floats, row);
          int scale = centred.normalise(gains);
          statistics.put(4 * row, new int[] {centred.exponent, centred.mean, scale, 0});
          work.put(row * pitch, centred.values);
        });
  }

  @Override
  public void rotate(Planes planes, Rotation rotation, int kept, int gain) {
    IntBuffer work = memory.in(Role.WORK).asIntBuffer();
    ByteBuffer input = memory.out(Role.INPUT, 2 * planes.size());
    parallel(
        planes.rows(),
        row -> {
          int[] x = new int[rotation.columns];
          work.get(row * FloatRows.pitch(x.length), x);
          Rotate.forward(x, rotation);
          for (int position = 0; position < planes.depth() * planes.groups(); ) {
            int at = planes.at(row, position);
            for (int group = 0; group < planes.groups(); group++, position++) {
              int value = position < kept ? Arithmetic.scale(x[position], gain, 24) : 0;
              input.putShort(2 * (at + group), (short) Arithmetic.clamp(value, Short.MAX_VALUE));
            }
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
