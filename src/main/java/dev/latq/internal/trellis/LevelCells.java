package dev.latq.internal.trellis;

import java.util.List;
import java.util.stream.IntStream;

/**
 * Levels that three look-ups of 16 bytes can read, where any others take eight. They start at 0,
 * and all but the outermost 16 lie in cells of eight, within which they rise as those of the first
 * two cells do, in turn. Kernel: trellis/levels_wide.cl.
 */
public final class LevelCells {
  public static final int CELL = 8;

  /** How many of the upper levels lie in cells. */
  public static final int INNER = 112;

  private LevelCells() {}

  public static boolean hold(List<Integer> levels) {
    return levels.get(0) == 0
        && IntStream.range(0, INNER).allMatch(i -> rise(levels, i) == rise(levels, i % 16));
  }

  /** Level i is the sum of entry i / 8 of table 0, i % 16 of table 1, and i - 112 of table 2. */
  static int entry(List<Integer> levels, int table, int i) {
    return switch (table) {
      case 0 -> levels.get(CELL * i);
      case 1 -> rise(levels, i);
      default -> (rise(levels, INNER + i) - rise(levels, i)) & 255;
    };
  }

  private static int rise(List<Integer> levels, int i) {
    return levels.get(i) - levels.get(i - i % CELL);
  }
}
