// levels.cl for a CPU: the levels are looked up in registers. Java: TrellisDecode, LevelMacros.

#pragma once
#include "indices.cl"

#if LANES > 1

constant uchar levels[256] __attribute__((aligned(64))) = LEVELS;

typedef int Tables;  // a CPU needs none in local memory

INLINE void openTables(local Tables *tables) {}

#if GFNI && VECTOR_BITS == 512

// An index is that of a lower level, with the top bit set for its mirror image.
INLINE span decodeRow(const span sources[SOURCES], int row) {
  span index = indexOf(sources, row);
  constant span *lower = (constant span *)levels;
  __asm__("vpmovb2m %0, %%k1; vpermi2b %2, %1, %0; vpsubb %0, %3, %0%{%%k1%}"
          : "+&v"(index) : "v"(lower[0]), "v"(lower[1]), "v"((span)0) : "k1");
  return index;
}

#elif VECTOR_BITS > 0

#if IN_CELLS

constant uchar cells[3][16] __attribute__((aligned(16))) = CELLS;

// An index is a sign above the number of an upper level. Java: LevelCells.
INLINE span levelSize(span index) {
  constant uint4 *tables = (constant uint4 *)cells;
  span number = index & 127 * BYTES;
  span start = lookUp16(tables[0], index >> 3 & 15 * BYTES), rise = lookUp16(tables[1], number);
  span outer = lookUp16(tables[2], AS_SPAN(AS_BYTES(number) - (span_bytes)112));
  return AS_SPAN(AS_BYTES(start) + AS_BYTES(rise) + AS_BYTES(outer));
}

// Only the index of a level of 0 is 0.
INLINE span signOf(span index) { return index; }

#else

// The sizes of 16 of the lower levels.
INLINE uint4 sixteen(int part) {
  return as_uint4((uchar16)128 - ((constant uchar16 *)levels)[part]);
}

// An index is that of a lower level, with its upper bits in reverse: from the top, bits 4, 5 and 6,
// and then the sign.
INLINE span levelSize(span index) {
  span pairs[4], bit5 = AS_SPAN(AS_BYTES(index) + AS_BYTES(index));
  UNROLL for (int i = 0; i < 4; i++) {
    pairs[i] = lookUp16(sixteen(2 * i + 1), index & 127 * BYTES) ^
               lookUp16(sixteen(2 * i + 1) ^ sixteen(2 * i), index);
  }
  return whereNegative(index << 2, whereNegative(bit5, pairs[3], pairs[2]),
                       whereNegative(bit5, pairs[1], pairs[0]));
}

INLINE span signOf(span index) { return index << 3 | BYTES; }

#endif

INLINE span levelOf(span index) { return withSigns(levelSize(index), signOf(index)) ^ 128 * BYTES; }

INLINE span decodeRow(const span sources[SOURCES], int row) {
  return levelOf(indexOf(sources, row));
}

#else

constant uchar taps[MEMORY + 1] = TAPS;

INLINE span decodeRow(const span sources[SOURCES], int row) {
  int bits = BITS_OF(QUARTERS, row), rich = RICH_ROWS(QUARTERS, row);
  span index = fieldOf(sources, row % 8), level;
  if (bits > BITS) index |= moved(sources[EXTRA + rich / 4], rich % 4, 1, 8 - BITS);
  UNROLL for (int age = 0; age <= MEMORY; age++) {
    // A coded bit fills its byte; the rows that follow reuse that.
    span coded = moved(sources[(age + 7 - row % 8) / 8], (row - age) & 7, 1, 0);
    index ^= ((coded << 8) - coded) & (taps[age] >> (bits - 1)) * BYTES;
  }
  for (int lane = 0; lane < LANES; lane++) {
    uint four = index[lane];
    level[lane] = levels[four & 255] | levels[four >> 8 & 255] << 8 |
                  levels[four >> 16 & 255] << 16 | (uint)levels[four >> 24] << 24;
  }
  return level;
}

#endif

INLINE void decodeStrip(global const uint *panels, Panel panel, int strip, int word,
                        local const Tables *tables, uints weights[PANEL]) {
  ROLLED for (int s = 0; s < SPANS; s++) {
    span sources[SOURCES];
    UNROLL for (int row = 0; row < PANEL; row++) {
      if (row % 8 == 0) loadSources(panels, panel, strip, word + s * SPAN, row / 8, sources);
      ((span *)weights)[row * SPANS + s] = decodeRow(sources, row);
    }
  }
}

#endif
