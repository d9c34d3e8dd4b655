// Z: the integers. Java: Integers.

#pragma once
#include "../voronoi/lattice.cl"

INLINE void nearest(const lanes x[DIMENSION], int unit, lanes y[DIMENSION]) {
  y[0] = roundTo(x[0], unit);
}

INLINE lanes inside(const lanes x[DIMENSION], int unit) { return insideBySearch(x, unit); }
