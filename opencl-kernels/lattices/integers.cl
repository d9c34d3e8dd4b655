// Z: the integers. Java: Integers.

INLINE void nearest(const lanes x[DIMENSION], int unit, lanes y[DIMENSION]) {
  y[0] = roundTo(x[0], unit);
}
