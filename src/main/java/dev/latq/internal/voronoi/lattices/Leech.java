package dev.latq.internal.voronoi.lattices;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * The Leech lattice times sqrt(8): y[i] = half + 2 * c[i] + 4 * k[i], where half is 0 or 1, c is a
 * word of the Golay code, and the sum of k has the parity of half.
 *
 * <p>The Golay code is laid out as six columns of four bits. All columns have the parity of the row
 * of top bits, and their scores in GF(4) form a word of the hexacode. So for each half, parity and
 * hexacode word, a column has four states left: its top bit (2) and the parity of its k (1). The
 * six states must add up, without carry, to 2 * parity + half. The first of equal costs wins.
 */
final class Leech extends BlockwiseLattice {
  static final IntegerLattice LEECH = new Leech();

  private Leech() {
    super("leech", generators(), 8, 0.065771);
  }

  private static List<int[]> generators() {
    List<int[]> generators = new ArrayList<>(pairs(24, 4));
    int[] odd = new int[24];
    Arrays.fill(odd, 1);
    odd[0] = -3;
    generators.add(odd);
    for (int bit = 0; bit < 6; bit++) {
      generators.add(doubledGolayWord(hexacodeWord(1 << bit), 0, 0));
      generators.add(doubledGolayWord(0, 1, 1 << bit));
    }
    return generators;
  }

  private static int[] doubledGolayWord(int scores, int parity, int topBits) {
    int[] word = new int[24];
    for (int i = 0; i < 24; i++) {
      int bits = pattern(scores >> (i / 4 * 2) & 3, parity, topBits >> (i / 4) & 1);
      word[i] = 2 * (bits >> (i % 4) & 1);
    }
    return word;
  }

  /** (a, b, c, f(1), f(w), f(w^2)) for f(x) = a x^2 + b x + c, two bits each. */
  private static int hexacodeWord(int abc) {
    int a = abc & 3;
    int b = abc >> 2 & 3;
    int c = abc >> 4;
    return abc
        | (a ^ b ^ c) << 6
        | (timesOmega(timesOmega(a) ^ b) ^ c) << 8
        | (timesOmega(a ^ timesOmega(b)) ^ c) << 10;
  }

  private static int timesOmega(int x) {
    return (x << 1 & 2) ^ (x >> 1) * 3;
  }

  /** The four bits of the column with this score, parity and top bit. */
  private static int pattern(int score, int parity, int top) {
    int last = parity ^ (score & 1) ^ (score >> 1);
    return ((last * 14) ^ (score << 1)) ^ (top * 15);
  }

  @Override
  void nearestBlock(int[] x, int unit, int[] y) {
    // costs[8 * i + r]: of the best y[i] that is r modulo 8, as (distance^2 - constant) / unit.
    int[] costs = new int[24 * 8];
    for (int i = 0; i < 24; i++) {
      int reduced = x[i] - 8 * unit * round(x[i], 8 * unit);
      for (int residue = 0; residue < 8; residue++) {
        int point = withResidue(reduced, unit, residue);
        costs[8 * i + residue] = point * (point * unit - 2 * reduced);
      }
    }
    int best = search(costs);
    int half = best >> 13;
    int parity = best >> 12 & 1;
    int path = trace(costs, half, parity, best);
    for (int i = 0; i < 24; i++) {
      int choice = path >> (i / 4 * 5);
      int bits = pattern(best >> (i / 4 * 2) & 3, parity, choice >> 4 & 1);
      y[i] = withResidue(x[i], unit, residue(half, bits, choice, i % 4));
    }
  }

  private static int withResidue(int x, int unit, int residue) {
    return residue + 8 * round(x - residue * unit, 8 * unit);
  }

  private static int residue(int half, int bits, int ks, int row) {
    return half + 2 * (bits >> row & 1) + 4 * (ks >> row & 1);
  }

  /** The cheapest of half << 13 | parity << 12 | hexacode word. */
  private static int search(int[] costs) {
    int[] columns = new int[6 * 4 * 4];
    int[] couples = new int[3 * 16 * 4];
    int[] joined = new int[4];
    int least = Integer.MAX_VALUE;
    int best = 0;
    for (int coset = 0; coset < 4; coset++) {
      int half = coset >> 1;
      int parity = coset & 1;
      for (int entry = 0; entry < 6 * 4 * 2; entry++) {
        int bits = pattern(entry >> 1 & 3, parity, entry & 1);
        int even = 0;
        int odd = Integer.MAX_VALUE / 2;
        for (int row = 0; row < 4; row++) {
          int at = 8 * (4 * (entry >> 3) + row) + residue(half, bits, 0, row);
          int nextEven = Math.min(even + costs[at], odd + costs[at + 4]);
          odd = Math.min(odd + costs[at], even + costs[at + 4]);
          even = nextEven;
        }
        columns[2 * entry] = even;
        columns[2 * entry + 1] = odd;
      }
      for (int entry = 0; entry < 3 * 16; entry++) {
        int left = 32 * (entry >> 4) + 4 * (entry & 3);
        int right = 32 * (entry >> 4) + 16 + (entry & 12);
        for (int state = 0; state < 4; state++) {
          couples[4 * entry + state] = join(columns, left, columns, right, state);
        }
      }
      for (int abc = 0; abc < 64; abc++) {
        int word = hexacodeWord(abc);
        for (int state = 0; state < 4; state++) {
          joined[state] = join(couples, 4 * (word & 15), couples, 64 + 4 * (word >> 4 & 15), state);
        }
        int cost = join(joined, 0, couples, 128 + 4 * (word >> 8), 2 * parity + half);
        if (cost < least) {
          least = cost;
          best = coset << 12 | word;
        }
      }
    }
    return best;
  }

  /** The least cost of two states that add up to this one. */
  private static int join(int[] a, int atA, int[] b, int atB, int state) {
    return Math.min(
        Math.min(a[atA] + b[atB + state], a[atA + 1] + b[atB + (state ^ 1)]),
        Math.min(a[atA + 2] + b[atB + (state ^ 2)], a[atA + 3] + b[atB + (state ^ 3)]));
  }

  /** The best choices for one hexacode word: per column, four parities of k and the top bit. */
  private static int trace(int[] costs, int half, int parity, int word) {
    int[] total = {0, Integer.MAX_VALUE / 2, Integer.MAX_VALUE / 2, Integer.MAX_VALUE / 2};
    int[] paths = new int[4];
    for (int column = 0; column < 6; column++) {
      int[] next = {Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE};
      int[] nextPaths = new int[4];
      for (int choice = 0; choice < 32; choice++) {
        int bits = pattern(word >> (2 * column) & 3, parity, choice >> 4);
        int cost = 0;
        for (int row = 0; row < 4; row++) {
          cost += costs[8 * (4 * column + row) + residue(half, bits, choice, row)];
        }
        int step = (choice >> 4) * 2 + (Integer.bitCount(choice & 15) & 1);
        for (int state = 0; state < 4; state++) {
          if (total[state ^ step] + cost < next[state]) {
            next[state] = total[state ^ step] + cost;
            nextPaths[state] = paths[state ^ step] | choice << (5 * column);
          }
        }
      }
      total = next;
      paths = nextPaths;
    }
    return paths[2 * parity + half];
  }
}
