package dev.latq.internal.rows;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.List;

/**
 * Finds each row's largest exponent field and its mean in fixed point.
 *
 * @param statistics four ints per row, of which these are the first. A field of 255 is NaN or
 *     infinity.
 */
public record Centre(FloatRows floats, DeviceTensor statistics) implements Operation {
  @Override
  public void specify(Heap heap) {
    ByteBuffer in = heap.bytes(floats.tensor());
    IntBuffer out = heap.bytes(statistics).asIntBuffer();
    Cores.parallel(
        floats.rows(),
        row -> {
          Normalise centred = new Normalise(in, floats, row);
          out.put(4 * row, new int[] {centred.exponent, centred.mean, 0, 0});
        });
  }

  @Override
  public void launch(Launcher launcher) {
    floats.tensor().requireDense();
    RowKernels.encoder(launcher, "centre")
        .overWorkGroups(
            floats.rows(), floats.tensor(), floats.type().id, floats.columns(), statistics);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("centre", "statistics", statistics.columns(0, 2)));
  }
}
