package dev.latq.internal.voronoi.lattices;

import dev.latq.internal.code.Lanes;
import java.util.ArrayList;
import java.util.Arrays;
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
   * the distances to even numbers. Even wins a tie. A wrong sum is mended where that costs least. A
   * key is 8 * distance + coordinate, so that no two are equal.
   */
  @Override
  public void nearest(int[][] x, int unit, int[][] y, int[] wanted) {
    int lanes = wanted.length;
    int[] sum = new int[lanes];
    int[] farthest = new int[lanes];
    int[] closest = new int[lanes];
    int[] parity = new int[lanes];
    int[] signs = new int[lanes];
    int[] key = new int[lanes];
    Arrays.fill(closest, 8 * unit + 7);
    for (int i = 0; i < 8; i++) {
      Lanes.affine(y[i], x[i], 1, unit);
      Lanes.floorDivide(y[i], 2 * unit);
      keyOf(x[i], y[i], unit, i, key);
      addParities(x[i], y[i], unit, parity, signs);
      addKey(key, sum, farthest, closest);
    }
    int[] odd = new int[lanes];
    int[] mended = new int[lanes];
    for (int k = 0; k < lanes; k++) {
      int mendEven = -(parity[k] & 1);
      int mendOdd = mendEven ^ (signs[k] >> 31);
      int oddCost = 4 * unit - sum[k] + (2 * (closest[k] >> 3) & mendOdd);
      int evenCost = 2 * (unit - (farthest[k] >> 3)) & mendEven;
      odd[k] = (oddCost - evenCost) >> 31;
      // The coordinate to mend; 15 is none.
      mended[k] =
          ((((closest[k] & 7) | ~mendOdd) & odd[k]) | (((farthest[k] & 7) | ~mendEven) & ~odd[k]))
              & 15;
    }
    int[] step = key;
    for (int i = 0; i < 8; i++) {
      stepOf(odd, mended, i, step);
      takeStep(x[i], y[i], unit, step);
    }
  }

  private static void keyOf(int[] x, int[] half, int unit, int i, int[] key) {
    for (int k = 0; k < key.length; k++) {
      key[k] = (Math.abs(x[k] - half[k] * (2 * unit)) << 3) | i;
    }
  }

  private static void addParities(int[] x, int[] half, int unit, int[] parity, int[] signs) {
    for (int k = 0; k < x.length; k++) {
      int h = half[k];
      signs[k] ^= x[k] - h * (2 * unit);
      parity[k] ^= h;
    }
  }

  private static void addKey(int[] keys, int[] sum, int[] farthest, int[] closest) {
    for (int k = 0; k < keys.length; k++) {
      int key = keys[k];
      sum[k] += key >> 3;
      farthest[k] = Lanes.max(farthest[k], key);
      closest[k] = Lanes.min(closest[k], key);
    }
  }

  /** Toward x from the even point: 0, or 2 if mended; to an odd one 1, or -1 if mended. */
  private static void stepOf(int[] odd, int[] mended, int i, int[] step) {
    for (int k = 0; k < step.length; k++) {
      int here = ((mended[k] ^ i) - 1) >> 31;
      step[k] = (((here & 2) ^ odd[k]) - odd[k]) - odd[k];
    }
  }

  private static void takeStep(int[] x, int[] y, int unit, int[] step) {
    for (int k = 0; k < y.length; k++) {
      int even = y[k] << 1;
      int below = (x[k] - even * unit) >> 31;
      y[k] = even + ((step[k] ^ below) - below);
    }
  }

  /** The 240 faces of the cell come down to two tests. */
  @Override
  public void keepInside(int[][] x, int unit, int[] mask) {
    int lanes = mask.length;
    int[] sum = new int[lanes];
    int[] first = new int[lanes];
    int[] second = new int[lanes];
    int[] least = new int[lanes];
    int[] signs = new int[lanes];
    Arrays.fill(least, 2 * unit);
    for (int[] coordinate : x) {
      rank(coordinate, first, second);
      addSize(coordinate, sum, least, signs);
    }
    for (int k = 0; k < lanes; k++) {
      mask[k] &= (first[k] + second[k] - 2 * unit) >> 31;
    }
    for (int k = 0; k < lanes; k++) {
      mask[k] &= (sum[k] - ((least[k] << 1) & (signs[k] >> 31)) - 4 * unit) >> 31;
    }
  }

  private static void rank(int[] x, int[] first, int[] second) {
    for (int k = 0; k < x.length; k++) {
      int size = Math.abs(x[k]);
      int largest = first[k];
      second[k] = Lanes.max(second[k], Lanes.min(largest, size));
      first[k] = Lanes.max(largest, size);
    }
  }

  private static void addSize(int[] x, int[] sum, int[] least, int[] signs) {
    for (int k = 0; k < x.length; k++) {
      int value = x[k];
      sum[k] += Math.abs(value);
      least[k] = Lanes.min(least[k], Math.abs(value));
      signs[k] ^= value;
    }
  }
}
