// Float sums in one order for every size of work-group. Java: Bounded.sum.
//
// Term j is added to part j mod SUM_PARTS, in the order of j. The parts are then folded in halves.

#pragma once
#include "bounded.cl"

#define SUM_PARTS 64

// PoCL copies the rest of a kernel for each barrier under a condition. Only the wide form has none.
#define SKIPS_BARRIERS (LANES > 1)

INLINE floats get(NEAR const float *from) { return *(NEAR const float_run *)from; }

INLINE void put(NEAR float *to, floats x) { *(NEAR float_run *)to = x; }

// Entries j and on of a row, bounded; zero past its end.
INLINE floats loadWithin(global const float *row, int j, int count) {
  if (j >= count) return 0;
  floats x = bounded(LOAD(float, row + j));
  return countFrom(j) < count ? x : (floats)0;
}

INLINE float16 sixteenOf(NEAR const float *parts, int number) {
#if LANES > 1
  return get(parts + 16 * number);
#else
  return vload16(number, parts);
#endif
}

INLINE float folded(NEAR const float *parts) {
  float16 a =
      (sixteenOf(parts, 0) + sixteenOf(parts, 2)) + (sixteenOf(parts, 1) + sixteenOf(parts, 3));
  float8 b = a.lo + a.hi;
  float4 c = b.lo + b.hi;
  float2 d = c.lo + c.hi;
  return d.x + d.y;
}

// Every work-item gets the sum of the parts that the work-group has just written.
INLINE float sumOf(NEAR const float *parts) {
  SYNC_LOCAL();
  float sum = folded(parts);
  SYNC_LOCAL();
  return sum;
}

INLINE float largestIn(NEAR const float *parts) {
  float16 first = MAX(sixteenOf(parts, 0), sixteenOf(parts, 2));
  float16 second = MAX(sixteenOf(parts, 1), sixteenOf(parts, 3));
  float16 a = MAX(first, second);
  float8 b = MAX(a.lo, a.hi);
  float4 c = MAX(b.lo, b.hi);
  float2 d = MAX(c.lo, c.hi);
  return MAX(d.x, d.y);
}

// Likewise the largest.
INLINE float largestOf(NEAR const float *parts) {
  SYNC_LOCAL();
  float largest = largestIn(parts);
  SYNC_LOCAL();
  return largest;
}

// What a norm multiplies by. `share` is one over the number of squares.
INLINE floats normFactor(float squares, float share, float epsilon) {
  return inverseRoot(times(squares, share) + epsilon);
}
