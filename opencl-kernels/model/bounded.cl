// Float arithmetic that every device rounds alike. Java: Bounded.
//
// Only multiplies, adds and conversions are used. The bits of each product are looked at before it
// is added to anything, so no compiler can fuse the two.

#pragma once
#include "../common/lanes.cl"

#define TINY 0x1p-50f
#define LARGE 0x1p50f

// Zero below TINY and at most LARGE in size, so that no later step meets a denormal or a NaN.
INLINE floats bounded(floats x) {
  ints bits = AS_INTS(x), size = bits & INT_MAX;
  ints kept = (bits & INT_MIN) | LEAST(size, (ints)as_int(LARGE));
  return AS_FLOATS(size < as_int(TINY) ? (ints)0 : kept);
}

INLINE floats times(floats a, floats b) { return bounded(a * b); }

// A cheaper product for numbers that are known to be in range: it drops the last bit.
INLINE floats timesInRange(floats a, floats b) { return AS_FLOATS(AS_INTS(a * b) & -2); }

INLINE floats sizeOf(floats x) { return AS_FLOATS(AS_INTS(x) & INT_MAX); }

INLINE floats withSignOf(floats size, floats x) {
  return AS_FLOATS(AS_INTS(size) | (AS_INTS(x) & INT_MIN));
}

// A half goes away from zero.
INLINE ints nearest(floats x) { return CONVERT(ints, x + withSignOf(0.5f, x)); }

// 1 / x for x > 0, by Newton's method.
INLINE floats reciprocal(floats x) {
  x = MAX(x, (floats)TINY);
  floats r = AS_FLOATS(0x7ef311c7 - AS_INTS(x));
  UNROLL for (int i = 0; i < 3; i++) r = timesInRange(r, 2.0f - timesInRange(x, r));
  return r;
}

// 1 / sqrt(x), likewise.
INLINE floats inverseRoot(floats x) {
  x = MAX(x, (floats)TINY);
  floats r = AS_FLOATS(0x5f375a86 - (AS_INTS(x) >> 1));
  UNROLL for (int i = 0; i < 3; i++) {
    r = timesInRange(0.5f * r, 3.0f - timesInRange(timesInRange(x, r), r));
  }
  return r;
}

// 2^x for x <= 0, and at least 2^-64: Taylor's series around the nearest whole number.
INLINE floats twoToThe(floats x) {
  x = MAX(x, (floats)-64.0f);
  ints whole = CONVERT(ints, x - 0.5f);
  floats rest = x - CONVERT(floats, whole);
  floats power = timesInRange(rest, 0.0013333558f) + 0.009618129f;
  power = timesInRange(power, rest) + 0.05550411f;
  power = timesInRange(power, rest) + 0.2402265f;
  power = timesInRange(power, rest) + 0.6931472f;
  power = timesInRange(power, rest) + 1.0f;
  return AS_FLOATS(AS_INTS(power) + whole * (1 << 23));
}

// cap * tanh(x), or x if the cap is 0.
INLINE floats capped(floats x, float cap) {
  if (cap == 0) return x;
  floats e = twoToThe(times(sizeOf(x), -2.88539f));
  return times(withSignOf(times(1.0f - e, reciprocal(1.0f + e)), x), cap);
}
