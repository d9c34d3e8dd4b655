package dev.latq.internal.rows;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.List;

/**
 * Takes what {@link Unrotate} gave to float32: times the gains, centred again and scaled by the
 * {@link Factors}. It spoils its input.
 */
record Restore(
    DeviceTensor unrotated, DeviceTensor gains, DeviceTensor factors, DeviceTensor floats)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    int rows = floats.rows;
    int columns = floats.columns;
    IntBuffer work = heap.bytes(unrotated).asIntBuffer();
    IntBuffer ofColumns = heap.bytes(gains).asIntBuffer();
    ByteBuffer ofRows = heap.bytes(factors);
    ByteBuffer out = heap.bytes(floats);
    int up = Rotation.restoreShift(columns);
    Cores.parallel(
        rows,
        row -> {
          int[] x = new int[columns];
          work.get(row * FloatRows.pitch(columns), x);
          long sum = 0;
          for (int j = 0; j < columns; j++) {
            x[j] = Arithmetic.scale(x[j] << up, ofColumns.get(j), 30);
            sum += x[j];
          }
          // The true row had no mean at this point, so any that is left is noise.
          int drift = (int) (sum / columns);
          Factor factor = Factor.read(ofRows, Factors.stride(rows), row);
          for (int j = 0; j < columns; j++) {
            float value = (float) (x[j] - drift) * factor.scale() + factor.mean();
            out.putFloat(
                4 * (row * floats.pitch + j),
                Arithmetic.timesPowerOfTwo(value, factor.exponent(), Arithmetic.LARGEST_FLOAT));
          }
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(RowKernels.DECODE, "restore")
        .overWorkGroups(
            floats.rows,
            unrotated,
            floats.rows,
            floats.columns,
            Rotation.restoreShift(floats.columns),
            gains,
            factors,
            floats.asView());
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("restore", "floats", floats));
  }
}
