package dev.latq.internal.backend.fast;

import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.reference.Cores;
import dev.latq.internal.backend.reference.HeapPanels;
import dev.latq.internal.backend.reference.JavaProductStages;
import dev.latq.internal.backend.reference.Memory;
import dev.latq.internal.matrix.RowFormat;
import java.nio.ShortBuffer;

/** Chooses among the ways to find dot products. All of them are exact. */
final class FastProductStages extends JavaProductStages {
  /** From this many vectors on, decoding the rows into a tile once pays. */
  private static final int TILED_COMPACT = 48;

  private static final int TILED = 4;

  private final FastBackend backend;
  private final Spares<TileDots> tiles = new Spares<>(TileDots::new);
  private final Spares<VoronoiDots> compact = new Spares<>(VoronoiDots::new);

  FastProductStages(Memory memory, FastBackend backend) {
    super(memory);
    this.backend = backend;
  }

  @Override
  protected HeapPanels layout(RowFormat rowFormat, int rows) {
    return VoronoiRows.holds(rowFormat.code())
        ? new VoronoiRows(backend, rowFormat, rows)
        : super.layout(rowFormat, rows);
  }

  @Override
  protected void dots(
      HeapPanels rows, ShortBuffer operand, int vectors, boolean wide, HeapPanels.Dots dots) {
    if (rows instanceof VoronoiRows packed
        && vectors < (wide ? TILED_COMPACT / 3 : TILED_COMPACT)) {
      int height = height(rows.rows(), VoronoiDots.MOST_ROWS);
      compact.parallel(
          (rows.rows() + height - 1) / height,
          (worker, task) ->
              worker.multiply(packed, task * height, height, operand, vectors, wide, dots));
    } else if (vectors >= TILED) {
      int height = height(rows.rows(), TileDots.mostRows(rows.rowFormat().kept()));
      tiles.parallel(
          (rows.rows() + height - 1) / height,
          (worker, task) ->
              worker.multiply(rows, task * height, height, operand, vectors, wide, dots));
    } else {
      super.dots(rows, operand, vectors, wide, dots);
    }
  }

  /** The rows of a task: whole panels, as many for each core, and enough to fill vector loops. */
  private static int height(int rows, int most) {
    int cores = Math.max(1, Math.min(Cores.count(), rows / 128));
    int tasks = ((rows - 1) / most / cores + 1) * cores;
    return Factors.stride((rows + tasks - 1) / tasks);
  }
}
