// The layout for the trellis: the file's bits and no more, ordered so that a line of 16 words holds
// one byte for each of 64 diagonals. Java: TrellisLayout.
//
// A strip is 64 diagonals, and byte j of word i is its diagonal 16j + i. So in row r of a panel,
// word i has the weights that meet word (i + r) % 16 of the strip's operand.
//   strip:  for each eight rows, a line of their coded bits, then BITS - 1 lines with each row's
//           upper BITS - 1 plain bits, one field after the other. The standard form finds four
//           rows' labels at once, so there byte r % 4 has row r, as field r / 4 * 4 + j.
//   extras: before each pair of strips, EXTRAS lines with the last plain bit of each row of the
//           higher rate: four in the low nibble for the first strip, in the high one for the
//           second.
//   head:   before a band's panels, for each strip ABOVE lines with the coded bits that the rings
//           have before the band's first row.

#pragma once
#include "../products/panels.cl"
#include "band.cl"
#include "host.cl"

#define BITS (QUARTERS / 4)
#define EXTRAS (QUARTERS % 4)
#define ABOVE ((MEMORY + 7) / 8)
#define LINE 16
#define AHEAD 96  // how many lines ahead a CPU fetches

INLINE int stripAt(int strip) { return (2 * BITS * strip + (strip / 2 + 1) * EXTRAS) * LINE; }

INLINE int extrasAt(int strip) { return stripAt(strip & ~1) - EXTRAS * LINE; }

// Where a panel's words are, and those of its band's head.
typedef struct {
  int start, head, rowWords;
  bool top;
} Panel;

INLINE Panel panelOf(int row, int steps, int rowWords) {
  int band = row >> BAND_BITS;
  int headWords = steps / 2 * ABOVE * LINE;
  Panel panel = {row / PANEL * rowWords * LINE + (band + 1) * headWords,
                 (band << BAND_BITS) * rowWords + band * headWords, rowWords,
                 row - (band << BAND_BITS) < PANEL};
  return panel;
}

// The line of coded bits that ends 8 * `back` rows above a panel.
INLINE int aboveAt(Panel panel, int strip, int back) {
  return panel.top
             ? panel.head + (strip * ABOVE + back) * LINE
             : panel.start - panel.rowWords * LINE + stripAt(strip) + (1 - back) * BITS * LINE;
}

// The bytes that eight rows' indices are drawn from: their coded bits, those above, and so on.
#define FIELDS 3
#define EXTRA 8
#define SOURCES 11

// Takes `sources` from the eight rows above to these, from the strip's word `word` on.
INLINE void loadSources(global const uint *panels, Panel panel, int strip, int word, int eighth,
                        span sources[SOURCES]) {
  panels += word;
  global const uint *lines = panels + panel.start + stripAt(strip);
  if (eighth == 0) {
    UNROLL for (int i = 0; i < SOURCES; i++) sources[i] = 0;
    UNROLL for (int back = 0; back < ABOVE; back++) {
      sources[back] = LOAD_SPAN(panels + aboveAt(panel, strip, back));
    }
    UNROLL for (int i = 0; i < EXTRAS; i++) {
      sources[EXTRA + i] =
          LOAD_SPAN(panels + panel.start + extrasAt(strip) + i * LINE) >> strip % 2 * 4;
    }
    UNROLL for (int i = 0; i < 2 * BITS + (EXTRAS + 1) / 2; i++)
      PREFETCH(lines + (AHEAD + i) * LINE);
  }
  sources[2] = sources[1];
  sources[1] = sources[0];
  UNROLL for (int i = 0; i < BITS; i++) {
    sources[i == 0 ? 0 : FIELDS + i - 1] = LOAD_SPAN(lines + (eighth * BITS + i) * LINE);
  }
}

// Moves `count` bits within each byte.
INLINE span moved(span word, int from, int count, int to) {
  return (to > from ? word << (to - from) : word >> (from - to)) &
         (((1u << count) - 1) << to) * BYTES;
}

// One of the eight fields of each byte, at the top of it.
INLINE span fieldOf(const span sources[SOURCES], int number) {
  int first = number * (BITS - 1), low = MIN(BITS - 1, 8 - first % 8);
  span field = 0;
  if (low > 0) field = moved(sources[FIELDS + first / 8], first % 8, low, 9 - BITS);
  if (low < BITS - 1) {
    field |= moved(sources[FIELDS + first / 8 + 1], 0, BITS - 1 - low, 9 - BITS + low);
  }
  return field;
}

#if LANES > 1
// Word i of the result is word (i + by) % 16.
#define FOUR(i) (i) % 16, (i + 1) % 16, (i + 2) % 16, (i + 3) % 16
#define TURNED(words, by, i)                                                          \
  (by) % 16 == i ? __builtin_shufflevector(words, words, FOUR(i), FOUR(i + 4), FOUR(i + 8), \
                                           FOUR(i + 12)) :
INLINE uints turned(uints x, int by) {
  return TURNED(x, by, 1) TURNED(x, by, 2) TURNED(x, by, 3) TURNED(x, by, 4) TURNED(x, by, 5)
      TURNED(x, by, 6) TURNED(x, by, 7) TURNED(x, by, 8) TURNED(x, by, 9) TURNED(x, by, 10)
      TURNED(x, by, 11) TURNED(x, by, 12) TURNED(x, by, 13) TURNED(x, by, 14) TURNED(x, by, 15) x;
}
#endif
