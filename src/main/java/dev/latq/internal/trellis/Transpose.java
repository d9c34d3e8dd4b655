package dev.latq.internal.trellis;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ShortBuffer;
import java.util.List;

/**
 * Turns rows of {@link Band#width} shorts into columns: position p of row r goes to p * rows + r.
 */
record Transpose(Band band, DeviceTensor rotated, DeviceTensor columns) implements Operation {
  @Override
  public void specify(Heap heap) {
    int width = band.width();
    ShortBuffer in = heap.bytes(rotated).asShortBuffer();
    ShortBuffer out = heap.bytes(columns).asShortBuffer();
    Cores.parallel(
        width / TrellisCode.GROUP,
        group -> {
          for (int row = 0; row < band.rows(); row++) {
            for (int p = group * TrellisCode.GROUP; p < (group + 1) * TrellisCode.GROUP; p++) {
              out.put(p * band.rows() + row, in.get(row * width + p));
            }
          }
        });
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(TrellisOperations.PACK, "transpose")
        .overWorkItems(
            band.width() / TrellisCode.GROUP * Kernel.parts(band.rows(), 32),
            band.shape(),
            rotated,
            columns);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("trellis transpose", "columns", columns));
  }
}
