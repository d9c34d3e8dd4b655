package dev.latq.internal.model.layerwise;

import dev.latq.internal.model.decoder.Pass;
import dev.latq.internal.model.operations.PageLayout;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Windows of tokens that go through a layer together. Each is a sequence of its own. */
public record Batch(List<int[]> windows) {
  /** The most tokens of a batch, and so of a window. */
  public static final int MOST_TOKENS = 1024;

  /** Keeps the order of the windows. */
  public static List<Batch> of(List<int[]> windows) {
    List<Batch> batches = new ArrayList<>();
    for (int first = 0, end = 0; first < windows.size(); first = end) {
      for (int tokens = 0;
          end < windows.size() && tokens + windows.get(end).length <= MOST_TOKENS;
          end++) {
        tokens += windows.get(end).length;
      }
      if (end == first) {
        throw new IllegalArgumentException("a window has " + windows.get(first).length + " tokens");
      }
      batches.add(new Batch(windows.subList(first, end)));
    }
    return batches;
  }

  public int size() {
    return windows.stream().mapToInt(window -> window.length).sum();
  }

  public int[] tokens() {
    return windows.stream().flatMapToInt(Arrays::stream).toArray();
  }

  int pages() {
    return windows.stream().mapToInt(window -> PageLayout.pagesFor(window.length)).sum();
  }

  Pass pass() {
    List<Pass.Piece> pieces = new ArrayList<>();
    int page = 0;
    for (int[] window : windows) {
      int[] pages = IntStream.range(page, page + PageLayout.pagesFor(window.length)).toArray();
      pieces.add(new Pass.Piece(window, 0, window.length, 0, pages));
      page += pages.length;
    }
    return new Pass(pieces);
  }
}
