// What queries, keys and values have in common: one head, shared by a work-group. Java: LayerCache.
//
// A head of `width` channels is filled up with zeros to PADDED.

#pragma once
#include "host.cl"
#include "sums.cl"

// The rows of a key head's centring, each of PADDED floats.
enum { KEY_MEAN, FIRST_KEY, KEY_GAIN, QUERY_GAIN, VALUE_MEAN, VALUE_SIGN, CENTRING_ROWS };

// The rows of a token's turns: cosines and signed sines by channel, of its own position, of the
// middle of its page, and from there to its slot.
enum { OWN_TURN = 0, PAGE_TURN = 2, SLOT_TURN = 4, TURN_ROWS = 6 };

// SHARED_FOR up to a constant. Unrolled, the wide form keeps a head in registers.
#if LANES > 1
#define EACH(j, count) UNROLL SHARED_FOR(j, count)
#else
#define EACH(j, count) ROLLED SHARED_FOR(j, count)
#endif

// The channels whose terms belong to a part of a sum.
#define OF_PART(j, part) \
  UNROLL for (int ahead = 0, j = part; ahead < PADDED; ahead += SUM_PARTS, j += SUM_PARTS) \
    if (j < PADDED)

INLINE void loadHead(global const float *from, int width, NEAR float *x) {
  SYNC_LOCAL();
  EACH(j, PADDED) put(x + j, loadWithin(from, j, width));
  SYNC_LOCAL();
}

// On a CPU the next work-group has the next token, whose rows are far from this one's.
INLINE void fetchNext(global const float *row, int pitch, int count) {
  UNROLL for (int j = 0; j < count; j += 16) PREFETCH(row + pitch + j);
}

INLINE float squaresOfHead(NEAR const float *x, NEAR float *parts) {
  EACH(part, SUM_PARTS) {
    floats sum = 0;
    OF_PART(j, part) sum += times(get(x + j), get(x + j));
    put(parts + part, sum);
  }
  return sumOf(parts);
}

// The largest size, and at least TINY.
INLINE float peakOfHead(NEAR const float *x, NEAR float *parts) {
  EACH(part, SUM_PARTS) {
    floats peak = TINY;
    OF_PART(j, part) peak = MAX(peak, sizeOf(get(x + j)));
    put(parts + part, peak);
  }
  return largestOf(parts);
}

// Java: Norm.
typedef struct {
  global const float *weights;
  int exists;
  float share, epsilon;
} Norm;

INLINE void normHead(NEAR float *x, int width, Norm norm, NEAR float *parts) {
  if (SKIPS_BARRIERS && !norm.exists) return;
  floats factor = normFactor(squaresOfHead(x, parts), norm.share, norm.epsilon);
  EACH(j, PADDED) {
    if (norm.exists) {
      put(x + j, times(times(get(x + j), factor), loadWithin(norm.weights, j, width)));
    }
  }
  SYNC_LOCAL();
}

// Channels j and on, after RoPE. A vector may look at PADDED / 2 entries on either side of x.
INLINE floats turned(NEAR const float *x, int j, int pairs, global const float *turn) {
  ints channel = countFrom(j);
  floats partner = channel < pairs       ? get(x + j + pairs)
                   : channel < 2 * pairs ? get(x + j - pairs)
                                         : (floats)0;
  return times(get(x + j), LOAD(float, turn + j)) + times(partner, LOAD(float, turn + PADDED + j));
}

// The Hadamard transform of each TRANSFORM channels, not scaled.
#define TRANSFORM (PADDED & -PADDED)
INLINE void spread(NEAR float *x) {
#if LANES > 1
  ints lane = countFrom(0);
  EACH(j, PADDED) {
    floats v = get(x + j);
    v = v.s1032547698badcfe + ((lane & 1) != 0 ? -v : v);
    v = v.s23016745ab89efcd + ((lane & 2) != 0 ? -v : v);
    v = v.s45670123cdef89ab + ((lane & 4) != 0 ? -v : v);
    put(x + j, v.s89abcdef01234567 + ((lane & 8) != 0 ? -v : v));
  }
#endif
  SYNC_LOCAL();
  UNROLL for (int level = 0; level < 8; level++) {
    int stride = LANES << level;
    if (stride >= TRANSFORM) break;
    EACH(k, PADDED / 2) {
      int j = 2 * k - (k & (stride - 1));
      floats a = get(x + j), b = get(x + j + stride);
      put(x + j, a + b);
      put(x + j + stride, a - b);
    }
    SYNC_LOCAL();
  }
}
