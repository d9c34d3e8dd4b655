package dev.latq.internal.batch;

import java.util.Comparator;
import java.util.stream.IntStream;

/** Share {@code index}, counted from 1, of a job that {@code count} independent runs divide. */
public record Part(int index, int count) {
  public static final Part WHOLE = new Part(1, 1);

  public Part {
    if (index < 1 || index > count) {
      throw new IllegalArgumentException(
          "a part must be I/N with I from 1 to N, but is " + index + "/" + count);
    }
  }

  /** Which files are this part's: the largest goes first, each to the part with the least work. */
  public boolean[] share(long[] sizes) {
    boolean[] mine = new boolean[sizes.length];
    long[] loads = new long[Math.min(count, sizes.length)];
    IntStream.range(0, sizes.length)
        .boxed()
        .sorted(Comparator.comparingLong(file -> -sizes[file]))
        .forEachOrdered(
            file -> {
              int idlest = 0;
              for (int part = 1; part < loads.length; part++) {
                idlest = loads[part] < loads[idlest] ? part : idlest;
              }
              loads[idlest] += sizes[file];
              mine[file] = idlest == index - 1;
            });
    return mine;
  }

  @Override
  public String toString() {
    return index + "/" + count;
  }
}
