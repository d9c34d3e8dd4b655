// A3*: the integer triples that are all even or all odd. Java: BodyCentred.

#pragma once
#include "../voronoi/lattice.cl"

INLINE void nearest(const lanes x[DIMENSION], int unit, lanes y[DIMENSION]) {
  lanes rest[DIMENSION], sum = 0;
  EACH(i) {
    y[i] = 2 * roundTo(x[i], 2 * unit);
    rest[i] = x[i] - y[i] * unit;
    sum += ABS(rest[i]);
  }
  EACH(i) y[i] += SIGN(rest[i]) & MASK(3 * unit < 2 * sum);
}

INLINE lanes inside(const lanes x[DIMENSION], int unit) { return insideBySearch(x, unit); }
