package dev.latq.internal.lattice;

import java.util.ArrayList;
import java.util.List;

/** E8, doubled: eight integers, all even or all odd, whose sum is a multiple of 4. */
final class Gosset extends IntegerLattice {
  static final IntegerLattice E8 = new Gosset();

  private Gosset() {
    super("gosset", generators(), 4, 0.071682);
  }

  private static List<int[]> generators() {
    List<int[]> generators = new ArrayList<>(pairs(8, 2));
    generators.add(new int[] {1, 1, 1, 1, 1, 1, 1, 1});
    return generators;
  }

  /**
   * Choosing between the even and the odd coset needs only the sum, the largest and the smallest of
   * the distances to even numbers. Even wins a tie. A wrong sum is mended at the first coordinate
   * where that costs least.
   */
  @Override
  public void nearest(int[] x, int unit, int[] y) {
    int sum = 0;
    int parity = 0;
    int signs = 0;
    // A distance and its coordinate in one number, so that no branch depends on the data.
    int farthest = 0;
    int closest = Integer.MAX_VALUE;
    for (int i = 0; i < 8; i++) {
      int half = round(x[i], 2 * unit);
      y[i] = 2 * half;
      int rest = x[i] - y[i] * unit;
      int distance = Math.abs(rest);
      sum += distance;
      farthest = Math.max(farthest, distance << 3 | (7 - i));
      closest = Math.min(closest, distance << 3 | i);
      parity ^= half;
      signs ^= rest;
    }
    int mendEven = -(parity & 1);
    int mendOdd = mendEven ^ (signs >> 31);
    int oddCost = 4 * unit - sum + (2 * (closest >> 3) & mendOdd);
    int evenCost = 2 * (unit - (farthest >> 3)) & mendEven;
    int odd = (oddCost - evenCost) >> 31;
    int mended = ((closest & odd) | (~farthest & ~odd)) & 7;
    int mend = (-2 & mendOdd & odd) | (2 & mendEven & ~odd);
    mend *= sign(x[mended] - y[mended] * unit);
    for (int i = 0; i < 8; i++) {
      y[i] += sign(x[i] - y[i] * unit) & odd;
    }
    y[mended] += mend;
  }

  /** The 240 faces of the cell come down to two tests. */
  @Override
  public boolean inside(int[] x, int unit) {
    int sum = 0;
    int first = 0;
    int second = 0;
    int least = Integer.MAX_VALUE;
    int signs = 0;
    for (int i = 0; i < 8; i++) {
      int size = Math.abs(x[i]);
      sum += size;
      second = Math.max(second, Math.min(first, size));
      first = Math.max(first, size);
      least = Math.min(least, size);
      signs ^= x[i];
    }
    return first + second < 2 * unit && sum - (2 * least & (signs >> 31)) < 4 * unit;
  }
}
