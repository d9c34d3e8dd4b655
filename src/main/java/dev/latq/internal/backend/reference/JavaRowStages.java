package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.RowStages;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.nio.ShortBuffer;

/** Works on whole rows. */
final class JavaRowStages implements RowStages {
  private final Memory memory;

  JavaRowStages(Memory memory) {
    this.memory = memory;
  }

  @Override
  public void normaliseAndRotate(
      FloatRows shape,
      In floats,
      int[] gains,
      Rotation rotation,
      Planes planes,
      int kept,
      int gain,
      Out statistics,
      Out rotated) {
    ByteBuffer in = memory.in(floats);
    IntBuffer ofRows = memory.out(statistics, 16 * shape.rows()).asIntBuffer();
    ShortBuffer out = memory.out(rotated, 2 * planes.size()).asShortBuffer();
    parallel(
        shape.rows(),
        row -> {
          Normalise centred = new Normalise(in, shape, row);
          int scale = centred.normalise(gains);
          ofRows.put(4 * row, new int[] {centred.exponent, centred.mean, scale, 0});
          int[] x = centred.values;
          Rotate.forward(x, rotation);
          short[] positions = new short[planes.depth() * planes.groups()];
          toShorts(x, kept, gain, positions);
          for (int first = 0; first < positions.length; first += planes.groups()) {
            out.put(planes.at(row, first), positions, first, planes.groups());
          }
        });
  }

  private static void toShorts(int[] x, int count, int gain, short[] out) {
    for (int j = 0; j < count; j++) {
      out[j] = (short) Arithmetic.clamp(Arithmetic.scale(x[j], gain, 24), Short.MAX_VALUE);
    }
  }

  @Override
  public void unrotate(
      Planes planes, In values, Rotation rotation, int kept, int shift, Out unrotated) {
    int pitch = FloatRows.pitch(rotation.columns);
    ByteBuffer in = memory.in(values);
    IntBuffer work = memory.out(unrotated, 4 * pitch * planes.rows()).asIntBuffer();
    parallel(
        planes.rows(),
        row -> {
          int[] x = new int[rotation.columns];
          for (int position = 0; position < kept; position++) {
            x[position] = in.getShort(2 * planes.at(row, position)) << shift;
          }
          Rotate.backward(x, rotation);
          work.put(row * pitch, x);
        });
  }

  @Override
  public void restore(
      int rows, int columns, Buffer unrotated, int[] gains, In factors, Out floats) {
    IntBuffer work = memory.in(unrotated).asIntBuffer();
    ByteBuffer ofRows = memory.in(factors);
    ByteBuffer out = memory.out(floats, 4 * rows * columns);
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
          Factor factor = Factor.read(ofRows, Factors.stride(rows), row);
          for (int j = 0; j < columns; j++) {
            float value = (float) (x[j] - drift) * factor.scale() + factor.mean();
            out.putFloat(
                4 * (row * columns + j),
                Arithmetic.timesPowerOfTwo(value, factor.exponent(), Arithmetic.LARGEST_FLOAT));
          }
        });
  }
}
