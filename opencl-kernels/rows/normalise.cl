// One row, shared by a work-group, from floats to centred integers of a fixed variance.
// Java: Normalise.

#pragma once
#include "factor.cl"

typedef struct {
  global const uchar *data;
  int type;  // 0 float32, 1 bfloat16, 2 float16
  int columns;
  int exponent;  // the largest exponent field; a fixed-point unit is 2^(exponent - 150)
  int mean;
} Row;

// `start` counts elements.
INLINE Row openRow(global const void *data, int type, int columns, int start) {
  Row row = {(global const uchar *)data + (size_t)start * (type == 0 ? 4 : 2), type, columns, 0, 0};
  return row;
}

// x, but zero past the row's end.
INLINE ints within(Row row, int j, ints x) {
  if (j + LANES <= row.columns) return x;
  return countFrom(j) < row.columns ? x : (ints)0;
}

INLINE ints loadBits(Row row, int j) {
  if (row.type == 0) return within(row, j, LOAD(int, row.data + 4 * j));
  ints stored = CONVERT(ints, LOAD(ushort, row.data + 2 * j));
  ints bits = stored << 16;
  if (row.type == 2) {
    ints size = stored & 0x7fff;
    ints wide = (size << 13) + (size < 0x7c00 ? (ints)(112 << 23) : (ints)(224 << 23));
    bits = (bits & INT_MIN) | (size < 0x400 ? AS_INTS(CONVERT(floats, size) * 0x1p-24f) : wide);
  }
  return within(row, j, bits);
}

INLINE ints loadFixed(Row row, int j) {
  if (row.exponent == 255) return 0;
  ints bits = loadBits(row, j);
  // Scaling by a power of two is exact, and denormals are too small to count in such a row.
  if (row.exponent > 24) {
    return CONVERT(ints, AS_FLOATS(bits) * as_float((277 - row.exponent) << 23));
  }
  ints field = MAX(bits >> 23 & 255, (ints)1);
  ints mantissa = (bits & 0x7fffffff) - ((field - 1) << 23);
  ints magnitude = mantissa >> MIN(row.exponent - field, (ints)31);
  return bits < 0 ? -magnitude : magnitude;
}

// Finds the exponent and the mean. Leaves the fixed-point values in x, if it is to keep them.
INLINE Row centreRow(Row row, bool keep, global int *x, local long *shared) {
  ints largest = 1 << 23;
  SHARED_FOR(j, row.columns) {
    ints size = loadBits(row, j) & 0x7fffffff;
    largest = MAX(largest, size);
  }
  row.exponent = workGroupMax(largest, shared) >> 23;
  longs sums = 0;
  SHARED_FOR(j, row.columns) {
    PREFETCH(row.data + (row.columns + j) * (row.type == 0 ? 4 : 2));  // the next row
    ints value = loadFixed(row, j);
    sums += longProducts(value, 1);
    if (keep) STORE(int, x + j, value);
  }
  long sum = workGroupSum(sums, shared);
  row.mean = (sum + (sum < 0 ? -(row.columns / 2) : row.columns / 2)) / row.columns;
  return row;
}

INLINE int squareRoot(int square) {
  int root = 0;
  for (int bit = 128; bit > 0; bit >>= 1) {
    if ((root + bit) * (root + bit) <= square) root += bit;
  }
  return root;
}

INLINE int unitBits(int columns) { return MIN(20, clz(columns - 1) - 2); }

// Centres x, applies the column gains, scales to the rotation's unit and returns the scale code.
// Each work-item touches only the entries that it wrote, so there is nothing to wait for.
INLINE int normaliseRow(Row row, global const int *gains, global int *x, local long *shared) {
  ints sizes = 0;
  SHARED_FOR(j, row.columns) {
    ints value = within(row, j, LOAD(int, x + j) - row.mean);
    sizes |= ABS(value);
  }
  int spread = workGroupMax(sizes, shared);  // has the top bit of the largest size
  int up = clz(spread) - 2;
  longs energies = 0;
  SHARED_FOR(j, row.columns) {
    ints value = scale(within(row, j, LOAD(int, x + j) - row.mean) << up, LOAD(int, gains + j), 30);
    STORE(int, x + j, value);
    energies += longProducts(value >> 9, value >> 9);
  }
  long energy = workGroupSum(energies, shared);
  if (spread == 0) return 0;

  int before = (clz(energy) - 1) / 2;
  long meanSquare = (energy << 2 * before) / row.columns;
  int after = (49 - clz(meanSquare)) / 2;
  int root = squareRoot(meanSquare >> 2 * after);
  int power = after - before + 9;
  int shift = 29 + power - unitBits(row.columns);
  SHARED_FOR(j, row.columns) STORE(int, x + j, scale(LOAD(int, x + j), (1 << 29) / root, shift));
  return (power - up + row.exponent - 150 + SCALE_BIAS) << 7 | (root - 128);
}

INLINE int pitchOf(int columns) { return (columns + 15) & -16; }
