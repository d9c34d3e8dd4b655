package dev.latq.internal.model.weights;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.operations.FloatPanels;
import dev.latq.internal.model.operations.FloatProduct;
import dev.latq.internal.model.operations.FloatRows;
import java.util.ArrayList;
import java.util.List;

/** A matrix that was kept as floats, in as many buffers as it needs. */
public final class FloatLinear implements Linear {
  /** Each buffer passes through the heap. */
  private static final long MOST_BYTES = 32 << 20;

  private final List<FloatPanels> slabs = new ArrayList<>();

  /** Loads a run of the source's rows, as a matrix of its own. */
  public FloatLinear(Device device, RowSource source, int firstRow, int rows) {
    long panelBytes = FloatPanels.bytes(source.type(), 1, source.columns());
    int most =
        FloatPanels.PANEL
            * (int) Math.max(1, Math.min(MOST_BYTES, device.maxBufferBytes()) / panelBytes);
    try {
      for (int first = 0; first < rows; first += most) {
        slabs.add(FloatPanels.load(device, source, firstRow, first, Math.min(most, rows - first)));
      }
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  @Override
  public void multiply(Commands commands, DeviceTensor input, DeviceTensor output) {
    slabs.forEach(slab -> commands.add(new FloatProduct(slab, input, output)));
  }

  @Override
  public void readRows(Commands commands, DeviceTensor numbers, DeviceTensor output) {
    for (int i = 0; i < slabs.size(); i++) {
      commands.add(new FloatRows(slabs.get(i), numbers, output, i == slabs.size() - 1));
    }
  }

  @Override
  public void close() {
    slabs.forEach(slab -> slab.words().close());
  }
}
