// The few rounding steps that every stage shares. Java: Arithmetic.

#pragma once
#include "lanes.cl"

#define LARGEST_FLOAT 0x7f7fffff
#define FLOAT_INFINITY 0x7f800000

// The wide form multiplies even and odd lanes where they lie, which needs no shuffle.
#if LANES == 16
#define EVEN(x) (AS(long8, x) << 32 >> 32)
#define ODD(x) (AS(long8, x) >> 32)
#define INTERLEAVED(even, odd)                                                                  \
  __builtin_shufflevector(AS(int16, even), AS(int16, odd), 0, 16, 2, 18, 4, 20, 6, 22, 8, 24, 10, \
                          26, 12, 28, 14, 30)
#endif

#if LANES == 16 && VECTOR_BITS == 256
#define ODD_DOWN(x) (x).s1133557799bbddff

// As assembly, since the compiler often fails to see that one instruction will do.
INLINE long8 evenProducts(ints x, ints y) {
  long4 low, high;
  __asm__("vpmuldq %2, %1, %0" : "=x"(low) : "x"(x.lo), "x"(y.lo));
  __asm__("vpmuldq %2, %1, %0" : "=x"(high) : "x"(x.hi), "x"(y.hi));
  return (long8)(low, high);
}
#endif

// x * factor / 2^shift; a half goes up.
INLINE ints scale(ints x, ints factor, int shift) {
  long rounding = 1L << (shift - 1);
#if LANES == 16 && VECTOR_BITS == 256
  // AVX2 shifts only unsigned longs, so a bias keeps the products above zero.
  ulong bias = 1UL << 62;
  ulong8 even = (AS(ulong8, evenProducts(x, factor)) + (rounding + bias)) >> shift;
  ulong8 odd =
      (AS(ulong8, evenProducts(ODD_DOWN(x), ODD_DOWN(factor))) + (rounding + bias)) >> shift;
  return AS_INTS(AS_UINTS(INTERLEAVED(even, odd)) - (uint)(bias >> shift));
#elif LANES == 16
  return INTERLEAVED((EVEN(x) * EVEN(factor) + rounding) >> shift,
                     (ODD(x) * ODD(factor) + rounding) >> shift);
#else
  return CONVERT(ints, (CONVERT(longs, x) * CONVERT(longs, factor) + rounding) >> shift);
#endif
}

// x * y in 64 bits, with the lanes in an order of its own.
INLINE longs longProducts(ints x, ints y) {
#if LANES == 16 && VECTOR_BITS == 256
  return (long16)(evenProducts(x, y), evenProducts(ODD_DOWN(x), ODD_DOWN(y)));
#elif LANES == 16
  return (long16)(EVEN(x) * EVEN(y), ODD(x) * ODD(y));
#else
  return CONVERT(longs, x) * CONVERT(longs, y);
#endif
}

// Undoes that order.
INLINE longs inLaneOrder(longs x) {
#if LANES == 16
  return x.s08192a3b4c5d6e7f;
#else
  return x;
#endif
}

// x * 2^exponent, on the bits, because devices differ on denormals.
INLINE floats timesPowerOfTwo(floats x, ints exponent, int ceiling) {
  ints bits = AS_INTS(x);
  ints before = bits >> 23 & 255;
  ints field = before + exponent;
  ints down = MAX(MIN(1 - field, (ints)31), (ints)0);
  ints normal = (field & 255) << 23 | (bits & 0x7fffff);
  ints magnitude = field > 0 ? normal : ((bits & 0x7fffff) | 0x800000) >> down;
  magnitude = field > 254 ? (ints)ceiling : magnitude;
  return AS_FLOATS(before == 0 ? (ints)0 : (bits & INT_MIN) | magnitude);
}

// Two exact halves and one addition: some devices round a long twice on its way to float.
INLINE floats longToFloat(longs x) {
  return CONVERT(floats, CONVERT(ints, x >> 24)) * 0x1p24f +
         CONVERT(floats, CONVERT(ints, x) & 0xffffff);
}
