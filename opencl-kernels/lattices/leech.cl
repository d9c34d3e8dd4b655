// The Leech lattice times sqrt(8), searched through the hexacode. Java: Leech, which explains it.

#pragma once
#include "../voronoi/lattice.cl"

#define UNREACHED (INT_MAX / 2)
#define PATTERN(score, parity, top) \
  ((((parity) ^ ((score) & 1) ^ ((score) >> 1)) * 14) ^ ((score) << 1) ^ ((top) * 15))
#define RESIDUE(halved, bits, ks, row) \
  ((halved) + 2 * ((bits) >> (row) & 1) + 4 * ((ks) >> (row) & 1))

INLINE int timesOmega(int x) { return (x << 1 & 2) ^ (x >> 1) * 3; }

INLINE int hexacodeWord(int abc) {
  int a = abc & 3, b = abc >> 2 & 3, c = abc >> 4;
  return abc | (a ^ b ^ c) << 6 | (timesOmega(timesOmega(a) ^ b) ^ c) << 8 |
         (timesOmega(a ^ timesOmega(b)) ^ c) << 10;
}

INLINE lanes withResidue(lanes x, int unit, lanes residue) {
  return residue + 8 * roundTo(x - residue * unit, 8 * unit);
}

INLINE lanes least(lanes a, lanes b) { return MIN(a, b); }

INLINE lanes join(const lanes *a, const lanes *b, int state) {
  return least(least(a[0] + b[state], a[1] + b[state ^ 1]),
               least(a[2] + b[state ^ 2], a[3] + b[state ^ 3]));
}

// The cheapest of half << 13 | parity << 12 | hexacode word.
INLINE lanes search(const lanes costs[24 * 8]) {
  lanes columns[6 * 4 * 4], couples[3 * 16 * 4], cheapest = INT_MAX, best = 0;
  ROLLED for (int coset = 0; coset < 4; coset++) {
    int halved = coset >> 1, parity = coset & 1;
    ROLLED for (int entry = 0; entry < 6 * 4 * 2; entry++) {
      int bits = PATTERN(entry >> 1 & 3, parity, entry & 1);
      const lanes *cost = costs + 32 * (entry >> 3);
      lanes even = cost[RESIDUE(halved, bits, 0, 0)], odd = cost[RESIDUE(halved, bits, 1, 0)];
      UNROLL for (int row = 1; row < 4; row++) {
        int at = 8 * row + RESIDUE(halved, bits, 0, row);
        lanes nextEven = least(even + cost[at], odd + cost[at + 4]);
        odd = least(odd + cost[at], even + cost[at + 4]);
        even = nextEven;
      }
      columns[2 * entry] = even;
      columns[2 * entry + 1] = odd;
    }
    ROLLED for (int entry = 0; entry < 3 * 16; entry++) {
      const lanes *left = columns + 32 * (entry >> 4) + 4 * (entry & 3);
      const lanes *right = columns + 32 * (entry >> 4) + 16 + (entry & 12);
      UNROLL for (int state = 0; state < 4; state++) {
        couples[4 * entry + state] = join(left, right, state);
      }
    }
    _Pragma("unroll 4") for (int abc = 0; abc < 64; abc++) {
      int word = hexacodeWord(abc);
      lanes joined[4];
      UNROLL for (int state = 0; state < 4; state++) {
        joined[state] = join(couples + 4 * (word & 15), couples + 64 + 4 * (word >> 4 & 15), state);
      }
      lanes cost = join(joined, couples + 128 + 4 * (word >> 8), 2 * parity + halved);
      best = cost < cheapest ? (lanes)(coset << 12 | word) : best;
      cheapest = least(cost, cheapest);
    }
  }
  return best;
}

// The best choices for one hexacode word: per column, four parities of k and the top bit.
INLINE lanes trace(const lanes costs[24 * 8], lanes halved, lanes parity, lanes word) {
  lanes total[4] = {0, UNREACHED, UNREACHED, UNREACHED}, paths[4] = {0, 0, 0, 0};
  ROLLED for (int column = 0; column < 6; column++) {
    // Lanes differ in their residues, so each picks its own: by row, top bit and parity of k.
    lanes bits = PATTERN(word >> (2 * column) & 3, parity, 0), picked[4][2][2];
    UNROLL for (int row = 0; row < 4; row++) {
      UNROLL for (int k = 0; k < 2; k++) {
        const lanes *cost = costs + 8 * (4 * column + row) + 4 * k;
        lanes clear = halved != 0 ? cost[1] : cost[0], set = halved != 0 ? cost[3] : cost[2];
        picked[row][0][k] = (bits >> row & 1) != 0 ? set : clear;
        picked[row][1][k] = (bits >> row & 1) != 0 ? clear : set;
      }
    }
    lanes next[4] = {INT_MAX, INT_MAX, INT_MAX, INT_MAX}, nextPaths[4] = {0, 0, 0, 0};
    UNROLL for (int choice = 0; choice < 32; choice++) {
      lanes cost = 0;
      UNROLL for (int row = 0; row < 4; row++) cost += picked[row][choice >> 4][choice >> row & 1];
      int step = (choice >> 4) * 2 + (0x6996 >> (choice & 15) & 1);
      UNROLL for (int state = 0; state < 4; state++) {
        lanes sum = total[state ^ step] + cost;
        nextPaths[state] =
            sum < next[state] ? paths[state ^ step] | choice << (5 * column) : nextPaths[state];
        next[state] = least(sum, next[state]);
      }
    }
    UNROLL for (int state = 0; state < 4; state++) {
      total[state] = next[state];
      paths[state] = nextPaths[state];
    }
  }
  return parity != 0 ? (halved != 0 ? paths[3] : paths[2]) : (halved != 0 ? paths[1] : paths[0]);
}

INLINE void nearest(const lanes x[24], int unit, lanes y[24]) {
  lanes costs[24 * 8];
  ROLLED for (int i = 0; i < 24; i++) {
    lanes reduced = x[i] - 8 * unit * roundTo(x[i], 8 * unit);
    UNROLL for (int residue = 0; residue < 8; residue++) {
      lanes point = withResidue(reduced, unit, residue);
      costs[8 * i + residue] = point * (point * unit - 2 * reduced);
    }
  }
  lanes best = search(costs), halved = best >> 13, parity = best >> 12 & 1;
  lanes path = trace(costs, halved, parity, best);
  ROLLED for (int i = 0; i < 24; i++) {
    lanes choice = path >> (i / 4 * 5);
    lanes bits = PATTERN(best >> (i / 4 * 2) & 3, parity, choice >> 4 & 1);
    y[i] = withResidue(x[i], unit, RESIDUE(halved, bits, choice, i % 4));
  }
}

INLINE lanes inside(const lanes x[DIMENSION], int unit) { return insideBySearch(x, unit); }
