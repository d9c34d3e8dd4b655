package dev.latq.internal.rows;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.nio.ShortBuffer;
import java.util.List;

/**
 * Centres the rows, multiplies them by the gains, scales them to the rotation's unit, rotates them,
 * cuts them to {@code kept} and multiplies by gain / 2^24. One operation, so that a row never
 * leaves the cache.
 *
 * @param gains with 30 fraction bits
 * @param statistics as {@link Centre} has them, and as the third the scale code
 * @param rotated planes of shorts
 */
@SuppressWarnings("ArrayRecordComponent")
public record NormaliseAndRotate(
    FloatRows floats,
    int[] gains,
    Rotation rotation,
    Planes planes,
    int kept,
    int gain,
    DeviceTensor statistics,
    DeviceTensor rotated)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    ByteBuffer in = heap.bytes(floats.tensor());
    IntBuffer ofRows = heap.bytes(statistics).asIntBuffer();
    ShortBuffer out = heap.bytes(rotated).asShortBuffer();
    Cores.parallel(
        floats.rows(),
        row -> {
          Normalise centred = new Normalise(in, floats, row);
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
  public void launch(Launcher launcher) {
    floats.tensor().requireDense();
    int workGroups = launcher.workGroupsFor(floats.rows());
    DeviceTensor work = RowKernels.work(launcher, workGroups, rotation.columns);
    RowKernels.encoder(launcher, "normaliseAndRotate")
        .overWorkGroups(
            workGroups,
            floats.tensor(),
            floats.type().id,
            launcher.table(gains),
            statistics,
            work,
            RowKernels.spare(launcher, work, workGroups, rotation),
            RowKernels.tables(launcher, rotation),
            planes.shape(),
            kept,
            gain,
            rotated);
  }

  @Override
  public List<Result> results() {
    return List.of(
        new Result("normalise", "statistics", statistics.columns(0, 3)),
        new Result("rotate", "rotated", rotated));
  }
}
