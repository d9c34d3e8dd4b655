package dev.latq.internal.engine;

import dev.latq.internal.device.Device;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.Run;
import java.util.ArrayList;
import java.util.List;

/**
 * The chunks that are encoded in the same launches. With error feedback a band has only 16 rings to
 * search at a time, so a GPU takes several bands together. That changes no bit.
 */
final class Stacks {
  /** These give a search 256 work-groups. */
  private static final int MOST_BANDS = 16;

  /** Bounds the pinned memory that a stack goes up through. */
  private static final long MOST_WEIGHTS = 1 << 26;

  /** Three stacks are under way at about 22 bytes a weight, and get half of the memory. */
  private static final int MEMORY_PER_WEIGHT = 128;

  private final Chunks chunks;
  private final long chunkWeights;
  private final boolean wanted;

  Stacks(Chunks chunks, RowFormat format, boolean feedback) {
    this.chunks = chunks;
    // Rows are padded on the device.
    chunkWeights = (long) chunks.height() * ((format.columns() + 63) & -64);
    wanted = feedback && format.bandRows() > 1;
  }

  /** The most chunks that a device takes together. */
  int chunksOn(Device device) {
    if (!wanted || !device.hasOwnMemory()) {
      return 1;
    }
    long room = Math.min(device.memoryBytes() / MEMORY_PER_WEIGHT, device.maxBufferBytes() / 4);
    return (int) Math.max(1, Math.min(MOST_BANDS, Math.min(MOST_WEIGHTS, room) / chunkWeights));
  }

  /** These rows, which start a chunk, as runs of whole chunks; a lower last chunk stays alone. */
  List<Run> cut(Run rows, int mostChunks) {
    List<Run> runs = new ArrayList<>();
    for (int first = rows.first(); first < rows.end(); ) {
      int left = rows.end() - first;
      int whole = Math.min(mostChunks, left / chunks.height());
      Run run = new Run(first, whole == 0 ? left : whole * chunks.height());
      runs.add(run);
      first = run.end();
    }
    return runs;
  }
}
