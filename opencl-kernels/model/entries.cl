// Steps that treat each entry alone. A work-group takes PIECE entries of one row.

#pragma once
#include "bounded.cl"
#include "host.cl"

// gates = gates * sigmoid(gates * (linear + cubic * gates^2) * ln 2) * ups. Java: Gate.
// In one loop, the chain of roundings would be too long for a CPU to overlap its turns.
INLINE void gatePiece(global float *gates, global const float *ups, int length, float linear,
                      float cubic, NEAR floats *powers, NEAR floats *inverses) {
  ROLLED SHARED_FOR(j, length) {
    PREFETCH(ups + j);
    floats x = bounded(LOAD(float, gates + j));
    floats slope = cubic == 0 ? linear : times(times(x, x), cubic) + linear;
    powers[j / LANES] = twoToThe(-timesInRange(sizeOf(x), slope));
  }
  ROLLED SHARED_FOR(j, length) {
    PREFETCH(gates + PIECE + j);
    inverses[j / LANES] = reciprocal(1.0f + powers[j / LANES]);
  }
  ROLLED SHARED_FOR(j, length) {
    floats x = bounded(LOAD(float, gates + j));
    floats sigmoid = timesInRange(x < 0 ? powers[j / LANES] : (floats)1, inverses[j / LANES]);
    x = times(times(x, sigmoid), bounded(LOAD(float, ups + j)));
    STORE_SOME(float, gates + j, x, length - j);
  }
}

KERNEL gate(global float *gates, global const float *ups, int count, float linear, float cubic) {
  NEAR floats powers[PIECE / LANES], inverses[PIECE / LANES];
  int first = get_group_id(0) * PIECE;
  gatePiece(gates + first, ups + first, MIN(PIECE, count - first), linear, cubic, powers, inverses);
}

// rows = capped((rows + bias) * scale, cap). Java: Adjust.
KERNEL adjust(global float *rows, int width, global const float *bias, int hasBias, float scale,
              float cap) {
  int pieces = (width + PIECE - 1) / PIECE, first = (int)get_group_id(0) % pieces * PIECE;
  int length = MIN(PIECE, width - first);
  rows += (int)get_group_id(0) / pieces * (size_t)width + first;
  SHARED_FOR(j, length) {
    floats x = bounded(LOAD(float, rows + j));
    if (hasBias) x += LOAD(float, bias + first + j);
    STORE_SOME(float, rows + j, capped(times(x, scale), cap), length - j);
  }
}

// Java: Copy.
KERNEL copy(global const int *from, int count, global int *to) {
  int first = get_group_id(0) * PIECE, length = MIN(PIECE, count - first);
  SHARED_FOR(j, length) STORE_SOME(int, to + first + j, LOAD(int, from + first + j), length - j);
}
