// The index of each weight's level in a row, on x86. Java: LevelMacros.
//
// An index is linear in its sources, so each adds its share: by one product with a matrix of bits,
// or by a table for each nibble. The host orders the index's bits as levels_wide.cl wants them.

#pragma once
#include "layout.cl"

#if GFNI

constant ulong matrices[PANEL][SOURCES] = MATRICES;
typedef ulong span_longs __attribute__((ext_vector_type(SPAN / 2)));

INLINE span indexOf(const span sources[SOURCES], int row) {
  // Not the broadcast form: LLVM 15 assembles its offset wrongly.
  span index;
  __asm__("vgf2p8affineqb %3, %2, %1, %0"
          : "=v"(index) : "v"(sources[0]), "v"((span_longs)matrices[row][0]), "i"(FIRST_INDEX));
  UNROLL for (int source = 1; source < SOURCES; source++) {
    if (matrices[row][source] != 0) {
      span share;
      __asm__("vgf2p8affineqb $0, %2, %1, %0"
              : "=v"(share) : "v"(sources[source]), "v"((span_longs)matrices[row][source]));
      index ^= share;
    }
  }
  return index;
}

#elif VECTOR_BITS > 0

constant ulong2 nibbles[PANEL][2 * SOURCES] = NIBBLES;

INLINE span indexOf(const span sources[SOURCES], int row) {
  span index = lookUp16(as_uint4(nibbles[row][0]) ^ FIRST_INDEX * BYTES, sources[0] & 15 * BYTES);
  UNROLL for (int n = 1; n < 2 * SOURCES; n++) {
    if ((nibbles[row][n].x | nibbles[row][n].y) != 0) {
      index ^= lookUp16(as_uint4(nibbles[row][n]), sources[n / 2] >> n % 2 * 4 & 15 * BYTES);
    }
  }
  return index;
}

#endif
