// What every lattice file builds on. Java: IntegerLattice.
// Each lane holds one block, so no step crosses lanes.

#pragma once
#include "../common/lanes.cl"
#include "host.cl"

#if SHORT_LANES && LANES > 1
typedef short lane_type;
typedef shorts lanes;
#else
typedef int lane_type;
typedef ints lanes;
#endif

#define ALL(x) ((lanes)(lane_type)(x))
#define EACH(i) UNROLL for (int i = 0; i < DIMENSION; i++)
#define SIGN(x) ((x) < ALL(0) ? ALL(-1) : ALL(1))

constant char basis[DIMENSION][DIMENSION] = BASIS;

// Rounds down, also below zero.
INLINE lanes floorDivide(lanes x, int step) {
  if ((step & (step - 1)) == 0) return x >> ALL(31 - clz(step));
  lanes negative = MASK(x < ALL(0));
  return ((x ^ negative) / ALL(step)) ^ negative;
}

// The integer nearest to x / step; a half goes up.
INLINE lanes roundTo(lanes x, int step) { return floorDivide(x + ALL(step >> 1), step); }

INLINE void toCoefficients(lanes y[DIMENSION]) {
  EACH(i) {
    y[i] = floorDivide(y[i], basis[i][i]);
    EACH(j) if (j > i) y[j] -= y[i] * ALL(basis[i][j]);
  }
}

INLINE void toPoint(lanes y[DIMENSION]) {
  UNROLL for (int j = DIMENSION - 1; j >= 0; j--) {
    lanes sum = ALL(0);
    EACH(i) if (i <= j) sum += y[i] * ALL(basis[i][j]);
    y[j] = sum;
  }
}

// A lattice file defines these two, for a unit that is always a constant. The second gives the
// lanes in which x is strictly nearer to the origin than to any other point.
INLINE void nearest(const lanes x[DIMENSION], int unit, lanes y[DIMENSION]);
INLINE lanes inside(const lanes x[DIMENSION], int unit);

// For a lattice that has no quicker way.
INLINE lanes insideBySearch(const lanes x[DIMENSION], int unit) {
  lanes y[DIMENSION], some = ALL(0);
  nearest(x, unit - 1, y);
  EACH(i) some |= y[i];
  return MASK(some == ALL(0));
}

// A code's table, from the host.
typedef struct {
  int scales, firstFit, distanceShift, shrinkStep, attempts;
  int multipliers[16], reciprocals[16], bounds[16], peaks[16];
  int centre[DIMENSION];  // 8 fraction bits
} Table;

// What a decoded coordinate loses to the centre.
#define OFFSET(m, table, i) (SHIFTED ? ((m) * (table)->centre[i] + 128) >> 8 : 0)
