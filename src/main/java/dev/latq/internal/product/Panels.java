package dev.latq.internal.product;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.matrix.RowFormat;

/**
 * Rows on a device, in the layout that its products like. Any stream of it may use them.
 *
 * @param words in Java they stand for {@link HeapPanels}
 * @param factors the rows' {@link Factors}
 */
public record Panels(
    RowFormat rowFormat, PanelLayout layout, int rows, DeviceTensor words, DeviceTensor factors) {
  /** Rows are interleaved in panels of this many. */
  public static final int ROWS = 16;

  /** Where word {@code index} of a row is, if each row has {@code words}. */
  public static int interleaved(int row, int index, int words) {
    return (row / ROWS * words + index) * ROWS + row % ROWS;
  }

  HeapPanels onHeap(Heap heap) {
    return heap.layout(
        words,
        HeapPanels.class,
        () -> {
          throw new IllegalStateException("no rows have been put into the panels");
        });
  }
}
