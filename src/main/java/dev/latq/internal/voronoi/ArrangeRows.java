package dev.latq.internal.voronoi;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.product.Panels;
import dev.latq.internal.rows.Elements;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.util.List;

/** Decodes rows into the panels, from the given row on. */
record ArrangeRows(
    VoronoiOperations.Decoding decoding, VoronoiLayout layout, Panels panels, int firstRow)
    implements Operation {
  @Override
  public void specify(Heap heap) {
    decoding.steps().forEach(step -> step.specify(heap));
    toPlainRows(heap, decoding.decode());
  }

  private void toPlainRows(Heap heap, Decode decoded) {
    PlainRows target =
        heap.layout(
            panels.words(),
            PlainRows.class,
            () -> new PlainRows(panels.rowFormat(), panels.rows()));
    int kept = panels.rowFormat().kept();
    ByteBuffer in = heap.bytes(decoded.values());
    Planes planes = decoded.planes();
    Cores.parallel(
        planes.rows(),
        row -> target.values[firstRow + row] = Elements.positions(in, planes, row, kept, kept));
  }

  @Override
  public void runFast(Heap heap) {
    decoding.steps().forEach(step -> step.runFast(heap));
    Decode decoded = decoding.decode();
    if (!CompactRows.holds(decoded.code())) {
      toPlainRows(heap, decoded);
      return;
    }
    CompactRows target =
        heap.layout(
            panels.words(),
            CompactRows.class,
            () -> new CompactRows(panels.rowFormat(), panels.rows()));
    ByteBuffer points = heap.bytes(decoded.points());
    ByteBuffer indices = heap.bytes(decoded.indices());
    Planes planes = decoded.planes();
    heap.spares(CompactRows.Arranger.class, CompactRows.Arranger::new)
        .parallel(
            Kernel.parts(planes.rows(), Panels.ROWS),
            (worker, panel) ->
                worker.arrange(target, planes, points, indices, panel * Panels.ROWS, firstRow));
  }

  @Override
  public void launch(Launcher launcher) {
    Decode decoded = decoding.decode();
    Planes planes = decoded.planes();
    Kernel kernel = launcher.kernel(layout.arranging(), "arrange");
    if (layout.compact()) {
      int touched = Kernel.parts(firstRow % Panels.ROWS + planes.rows(), Panels.ROWS);
      kernel.overLanes(
          touched * Panels.ROWS * Kernel.parts(layout.steps(), layout.arrangedSteps()),
          decoding.digits().packed(),
          decoding.digits().packed().columns,
          decoding.indices().packed(),
          decoding.indices().packed().columns,
          planes.rows(),
          planes.groups(),
          VoronoiPrograms.table(launcher, decoded.code()),
          layout.rowWords(),
          firstRow,
          panels.words());
      return;
    }
    decoding.steps().forEach(step -> step.launch(launcher));
    kernel.overWorkItems(
        planes.rows() * layout.steps(),
        decoded.values(),
        planes.shape(),
        panels.rowFormat().kept(),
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
