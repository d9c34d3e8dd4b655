// levels.cl for a GPU: labels and levels come from tables in local memory, since constant memory
// is slow where work-items read different places. Java: TrellisDecode.

#pragma once
#include "layout.cl"

constant uchar taps[MEMORY + 1] = TAPS;
constant uchar levels[256] = LEVELS;

// labels[coded][back]: byte r is what a diagonal's eight coded bits add to the label of row r of
// the eight rows that start 8 * back rows further down.
typedef struct {
  ulong labels[256][ABOVE + 1];
  uchar levels[256];
} Tables;

INLINE ulong labelsOfBit(int bit, int back) {
  ulong labels = 0;
  UNROLL for (int row = 0; row < 8; row++) {
    int age = row + 8 * back - bit;
    if (age >= 0 && age <= MEMORY) {
      labels |= (ulong)(taps[age] >> (BITS_OF(QUARTERS, row) - 1)) << 8 * row;
    }
  }
  return labels;
}

INLINE void openTables(local Tables *tables) {
  SHARED_FOR(i, 256) {
    // Signed, so that decodeStrip's bias and that of dotBytes cancel in the compiler.
    tables->levels[i] = levels[i] ^ 128;
    UNROLL for (int back = 0; back <= ABOVE; back++) {
      ulong labels = 0;
      UNROLL for (int bit = 0; bit < 8; bit++) labels ^= labelsOfBit(bit, back) & -(i >> bit & 1L);
      tables->labels[i][back] = labels;
    }
  }
  SYNC_LOCAL();
}

// The plain bits of one of a word's diagonals in the four rows from `top` on, a byte each.
INLINE uint plainOf(const uint sources[SOURCES], int top, int diagonal) {
  uint plain = fieldOf(sources, top % 8 + diagonal);
  UNROLL for (int row = top; row < top + 4; row++) {
    int rich = RICH_ROWS(QUARTERS, row);
    if (BITS_OF(QUARTERS, row) > BITS) {
      uint bit = sources[EXTRA + rich / 4] >> (8 * diagonal + rich % 4) & 1;
      plain |= bit << (8 * (row - top) + 8 - BITS);
    }
  }
  return plain;
}

INLINE void decodeStrip(global const uint *panels, Panel panel, int strip, int word,
                        local const Tables *tables, uint weights[PANEL]) {
  uint sources[SOURCES];
  UNROLL for (int top = 0; top < PANEL; top += 8) {
    loadSources(panels, panel, strip, word, top / 8, sources);
    uint indices[2][4];
    UNROLL for (int diagonal = 0; diagonal < 4; diagonal++) {
      ulong labels = 0;
      UNROLL for (int back = 0; back <= ABOVE; back++) {
        labels ^= tables->labels[sources[back] >> 8 * diagonal & 255][back];
      }
      indices[0][diagonal] = (uint)labels ^ plainOf(sources, top, diagonal);
      indices[1][diagonal] = (uint)(labels >> 32) ^ plainOf(sources, top + 4, diagonal);
    }
    UNROLL for (int row = 0; row < 8; row++) {
      uint four = 0;
      UNROLL for (int diagonal = 0; diagonal < 4; diagonal++) {
        uint index = indices[row / 4][diagonal] >> row % 4 * 8 & 255;
        four |= (uint)tables->levels[index] << 8 * diagonal;
      }
      weights[top + row] = four ^ 128 * BYTES;
    }
  }
}
