package dev.latq.internal.model.cache;

import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.PageLayout;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Writes the turns of a {@link LayerCache} for one kind of RoPE. Not thread-safe. */
public final class Turns {
  /** For the layers that have no RoPE. */
  public static final Rope NONE = new Rope(List.of(), 1);

  private final Rope rope;
  private final int padded;
  private final Map<Integer, float[]> pageMeans = new HashMap<>();

  public Turns(Rope rope, PageLayout layout) {
    this.rope = rope;
    padded = layout.padded();
  }

  /** As a row of {@link Rope#table}. It keeps the slow pairs and damps the fast ones. */
  static float[] meanOverPage(Rope rope, int page) {
    int first = PageLayout.firstPositionOf(page);
    int count = PageLayout.firstPositionOf(page + 1) - first;
    float[] table = rope.table(first, count);
    float[] mean = new float[2 * rope.pairs()];
    for (int i = 0; i < table.length; i++) {
      mean[i % mean.length] += table[i] / (float) count;
    }
    return mean;
  }

  public void write(Stream stream, int[] positions, DeviceTensor to) {
    stream.write(
        to.rows(0, positions.length),
        into -> {
          for (int position : positions) {
            put(rope.table(position, 1), into);
            put(
                pageMeans.computeIfAbsent(
                    PageLayout.pageOf(position), page -> meanOverPage(rope, page)),
                into);
          }
        });
  }

  private void put(float[] row, ByteBuffer into) {
    int pairs = rope.pairs();
    for (int j = 0; j < padded; j++) {
      into.putFloat(j < 2 * pairs ? bounded(row[j % pairs]) : 1);
    }
    for (int j = 0; j < padded; j++) {
      into.putFloat(bounded(j < pairs ? -row[pairs + j] : j < 2 * pairs ? row[j] : 0));
    }
  }
}
