// From the layout's bits to weights, in one of three ways. Java: TrellisDecode.

#pragma once
#include "layout.cl"

constant uchar taps[MEMORY + 1] = TAPS;
constant uchar levels[256] __attribute__((aligned(64))) = LEVELS;

// A GPU's work-items look up different levels at once, which constant memory is slow at.
typedef struct {
  uchar levels[LANES > 1 ? 1 : 256];
} Tables;

INLINE void openTables(local Tables *tables) {
#if LANES == 1
  SHARED_FOR(i, 256) tables->levels[i] = levels[i];
  SYNC_LOCAL();
#endif
}

#if GFNI

constant ulong matrices[PANEL][SOURCES] = MATRICES;

// An index is linear in its sources, so each adds its share by one product with a matrix of bits.
// The matrices also mirror an upper level's index into the lower half, and leave its top bit as the
// sign.
INLINE span decodeRow(const span sources[SOURCES], int row, local const Tables *tables) {
  span index = 0;
  UNROLL for (int source = 0; source < SOURCES; source++) {
    if (matrices[row][source] != 0) {
      span share;
      // Not the broadcast form: LLVM 15 assembles its offset wrongly.
      __asm__("vgf2p8affineqb $0, %2, %1, %0"
              : "=v"(share) : "v"(sources[source]), "v"((ulong8)matrices[row][source]));
      index ^= share;
    }
  }
  constant span *lower = (constant span *)levels;
  __asm__("vpmovb2m %0, %%k1; vpermi2b %2, %1, %0; vpsubb %0, %3, %0%{%%k1%}"
          : "+&v"(index) : "v"(lower[0]), "v"(lower[1]), "v"((span)0) : "k1");
  return index;
}

#elif LANES > 1 && VECTOR_BITS > 0

constant ulong2 nibbles[PANEL][2 * SOURCES] = NIBBLES;

// The same with a table for each nibble of a source. They give the mirrored index with its upper
// bits in reverse: from the top, bits 4, 5 and 6, and then the sign.
INLINE span indexOf(const span sources[SOURCES], int row) {
  span index = 0;
  UNROLL for (int n = 0; n < 2 * SOURCES; n++) {
    if ((nibbles[row][n].x | nibbles[row][n].y) != 0) {
      index ^= lookUp16(as_uint4(nibbles[row][n]), sources[n / 2] >> n % 2 * 4 & 15 * BYTES);
    }
  }
  return index;
}

// The sizes of 16 of the lower levels.
INLINE uint4 sixteen(int part) {
  return as_uint4((uchar16)128 - ((constant uchar16 *)levels)[part]);
}

INLINE span sizeOf(span index) {
  span pairs[4], bit5 = AS_SPAN(AS_BYTES(index) + AS_BYTES(index));
  UNROLL for (int i = 0; i < 4; i++) {
    pairs[i] = lookUp16(sixteen(2 * i + 1), index & 127 * BYTES) ^
               lookUp16(sixteen(2 * i + 1) ^ sixteen(2 * i), index);
  }
  return whereNegative(index << 2, whereNegative(bit5, pairs[3], pairs[2]),
                       whereNegative(bit5, pairs[1], pairs[0]));
}

// Negative for an upper level, and never 0.
INLINE span isUpper(span index) { return index << 3 | BYTES; }

INLINE span decodeRow(const span sources[SOURCES], int row, local const Tables *tables) {
  span index = indexOf(sources, row);
  return withSigns(sizeOf(index), isUpper(~index)) ^ 128 * BYTES;
}

#else

INLINE span levelsOf(span index, local const Tables *tables) {
#if LANES > 1
  constant uchar *table = levels;
#else
  local const uchar *table = tables->levels;
#endif
  span level;
  for (int lane = 0; lane < LANES; lane++) {
    uint four = LANE(index, lane);
    LANE(level, lane) = table[four & 255] | table[four >> 8 & 255] << 8 |
                        table[four >> 16 & 255] << 16 | (uint)table[four >> 24] << 24;
  }
  return level;
}

// Moves `count` bits within each byte.
INLINE span moved(span word, int from, int count, int to) {
  return (to > from ? word << (to - from) : word >> (from - to)) &
         (((1u << count) - 1) << to) * BYTES;
}

INLINE span decodeRow(const span sources[SOURCES], int row, local const Tables *tables) {
  int bits = BITS_OF(QUARTERS, row), first = row % 8 * (BITS - 1),
      low = MIN(BITS - 1, 8 - first % 8);
  span index = 0;
  if (low > 0) index = moved(sources[FIELDS + first / 8], first % 8, low, 9 - BITS);
  if (low < BITS - 1)
    index |= moved(sources[FIELDS + first / 8 + 1], 0, BITS - 1 - low, 9 - BITS + low);
  int rich = RICH_ROWS(QUARTERS, row);
  if (bits > BITS) index |= moved(sources[EXTRA + rich / 4], rich % 4, 1, 8 - BITS);
  UNROLL for (int age = 0; age <= MEMORY; age++) {
    // A coded bit fills its byte; the rows that follow reuse that.
    span coded = moved(sources[(age + 7 - row % 8) / 8], (row - age) & 7, 1, 0);
    index ^= ((coded << 8) - coded) & (taps[age] >> (bits - 1)) * BYTES;
  }
  return levelsOf(index, tables);
}

#endif

// The weights of a panel's rows in one strip, from its word `word` on.
INLINE void decodeStrip(global const uint *panels, Panel panel, int strip, int word,
                        local const Tables *tables, uints weights[PANEL]) {
  ROLLED for (int s = 0; s < SPANS; s++) {
    span sources[SOURCES];
    UNROLL for (int row = 0; row < PANEL; row++) {
      if (row % 8 == 0) loadSources(panels, panel, strip, word + s * SPAN, row / 8, sources);
      ((span *)weights)[row * SPANS + s] = decodeRow(sources, row, tables);
    }
  }
}
