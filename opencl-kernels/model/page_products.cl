// The two integer products of attention, on one page. Java: Attend.
//
// The other factor is a number of two digits, high * 128 + low, with four digits to a word. Each
// function fetches as much memory from `next` on as it reads, for the call that follows it.

#pragma once
#include "heads.cl"
#include "pages.cl"

// One dot instruction must wait for the one before it, so AVX-512 needs eight sums under way.
#define SLOT_VECTORS (VECTOR_BITS == 512 && !BYTE_PAIRS ? 4 : 1)
#define QUAD_SUMS (SLOT_VECTORS > 1 ? 2 : 1)

typedef struct {
  uints high, low;
} Sums;

INLINE Sums addKeys(Sums sums, uints keys, uint high, uint low) {
  return (Sums){dotLanes(sums.high, keys, high), dotLanes(sums.low, keys, low)};
}

// Digits of weights are never negative, so they can go in as the bytes that the instruction sees.
INLINE Sums addValues(Sums sums, uints values, uint high, uint low) {
  uint bias = (128 - WEIGHT_BIAS) * 0x01010101u;
  return (Sums){dotLanes(sums.high, high + bias, values), dotLanes(sums.low, low + bias, values)};
}

INLINE ints joined(Sums sums) { return AS_INTS((sums.high << 7) + sums.low); }

INLINE void putDigits(NEAR uint *high, NEAR uint *low, int j, ints x) {
  *(NEAR char_run *)((NEAR char *)high + j) = CONVERT(chars, x >> 7);
  *(NEAR char_run *)((NEAR char *)low + j) = CONVERT(chars, x & 127);
}

// The query's products with the keys of SLOT_VECTORS vectors of slots. They are too large by
// WEIGHT_BIAS times the sum of the query.
INLINE void dotKeys(global const uchar *keys, global const uchar *next, int slot,
                    NEAR const uint *high, NEAR const uint *low, ints dots[SLOT_VECTORS]) {
  int start = slot / 16 * 16 * CODE_BYTES + slot % 16 * 4, words = CODE_BYTES / 4;
  keys += start, next += start;
  Sums sums[SLOT_VECTORS];
  UNROLL for (int i = 0; i < SLOT_VECTORS; i++) sums[i] = (Sums){0, 0};
  ROLLED for (int w = 0; w < words; w++, keys += 64, next += 64 * SLOT_VECTORS) {
    UNROLL for (int i = 0; i < SLOT_VECTORS; i++) {
      PREFETCH(next + 64 * i);
      uints codes = LOAD(uint, keys + 16 * CODE_BYTES * i);
      if (NIBBLES) {
        uints upper = levelsOf(codes >> 4, 0x80808080u);
        sums[i] = addKeys(sums[i], upper, high[words + w], low[words + w]);
        codes = levelsOf(codes, 0x80808080u);
      }
      sums[i] = addKeys(sums[i], codes, high[w], low[w]);
    }
  }
  UNROLL for (int i = 0; i < SLOT_VECTORS; i++) dots[i] = joined(sums[i]);
}

// total += the weighted sum of the values * unit. The unit is a power of two, so that is exact.
INLINE void addWeighted(global const uchar *values, global const uchar *next, NEAR const uint *high,
                        NEAR const uint *low, float unit, NEAR float *total) {
  ROLLED SHARED_FOR(j, PADDED / 2) {
    Sums lower[QUAD_SUMS], upper[QUAD_SUMS];
    UNROLL for (int i = 0; i < QUAD_SUMS; i++) lower[i] = upper[i] = (Sums){0, 0};
    global const uchar *from = values + 4 * j;
    ROLLED for (int quad = 0; quad < SLOTS / 4; quad += QUAD_SUMS) {
      UNROLL for (int i = 0; i < QUAD_SUMS; i++, from += 4 * CODE_BYTES) {
        UNROLL for (int line = NIBBLES; line < 2; line++, next += 64) PREFETCH(next);
        uints codes = LOAD(uint, from);
        uints others = NIBBLES ? levelsOf(codes >> 4, 0) : LOAD(uint, from + 2 * PADDED);
        if (NIBBLES) codes = levelsOf(codes, 0);
        lower[i] = addValues(lower[i], codes, high[quad + i], low[quad + i]);
        upper[i] = addValues(upper[i], others, high[quad + i], low[quad + i]);
      }
    }
    ints first = 0, second = 0;
    UNROLL for (int i = 0; i < QUAD_SUMS; i++) {
      first += joined(lower[i]), second += joined(upper[i]);
    }
    put(total + j, get(total + j) + CONVERT(floats, first) * unit);
    put(total + PADDED / 2 + j, get(total + PADDED / 2 + j) + CONVERT(floats, second) * unit);
  }
}
