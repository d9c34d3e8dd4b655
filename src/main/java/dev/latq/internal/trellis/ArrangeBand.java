package dev.latq.internal.trellis;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.product.Panels;
import java.util.List;

/** Puts a band into the panels, from the given row on, with no bit decoded. */
record ArrangeBand(
    Band band, DeviceTensor packed, TrellisLayout layout, Panels panels, int firstRow)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    heap.layout(
            panels.words(),
            TrellisRows.class,
            () -> new TrellisRows(panels.rowFormat(), panels.rows()))
        .put(firstRow, TrellisDecode.withSlack(band, heap.bytes(packed)));
  }

  /** A lane for each of a line's 16 words, in each pair of strips of each panel. */
  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(layout.arranging(), "arrange")
        .overLanes(
            16 * Kernel.parts(layout.steps(), 4) * Kernel.parts(band.rows(), Panels.ROWS),
            band.shape(),
            packed,
            layout.steps(),
            layout.rowWords(),
            firstRow,
            panels.words());
  }

  @Override
  public List<Result> results() {
    return List.of();
  }
}
