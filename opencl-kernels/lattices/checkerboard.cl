// Dn: the integer vectors with an even sum. Java: Checkerboard.

#pragma once
#include "../voronoi/lattice.cl"

INLINE void nearest(const lanes x[DIMENSION], int unit, lanes y[DIMENSION]) {
  lanes rest[DIMENSION], parity = 0, worst = 0;
  EACH(i) {
    y[i] = roundTo(x[i], unit);
    rest[i] = x[i] - y[i] * unit;
    parity ^= y[i];
    worst = MAX(worst, ABS(rest[i]));
  }
  lanes mend = -(parity & 1);
  EACH(i) {
    lanes here = mend & MASK(ABS(rest[i]) == worst);
    y[i] += SIGN(rest[i]) & here;
    mend &= ~here;
  }
}

INLINE lanes inside(const lanes x[DIMENSION], int unit) { return insideBySearch(x, unit); }
