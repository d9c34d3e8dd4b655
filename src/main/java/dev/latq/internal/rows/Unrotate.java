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
 * Takes planes of shorts, cut to {@code kept} and shifted up, to rows of ints.
 *
 * @param unrotated its rows are {@link FloatRows#pitch} apart
 */
record Unrotate(
    Planes planes,
    DeviceTensor values,
    Rotation rotation,
    int kept,
    int shift,
    DeviceTensor unrotated)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    int pitch = unrotated.pitch;
    ByteBuffer in = heap.bytes(values);
    IntBuffer work = heap.bytes(unrotated).asIntBuffer();
    Cores.parallel(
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
  public void launch(Launcher launcher) {
    DeviceTensor spare = RowKernels.spare(launcher, unrotated, planes.rows(), rotation);
    launcher
        .kernel(RowKernels.DECODE, "unrotateRows")
        .overWorkGroups(
            planes.rows(),
            values,
            planes.shape(),
            kept,
            shift,
            unrotated,
            spare,
            RowKernels.tables(launcher, rotation));
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("unrotate", "unrotated", unrotated));
  }
}
