// From a band as its file has it to the layout: each lane makes one word of every line of a panel's
// pair of strips. Java: ArrangeBand.

#include "layout.cl"

// Puts one of eight fields in its place in two words.
INLINE void addField(uints fields[2], uints field, int number) {
  int bit = number * (BITS - 1);
  if (bit < 32) fields[0] |= field << bit;
  if (bit + BITS - 1 > 32) fields[1] |= bit < 32 ? field >> (32 - bit) : field << (bit - 32);
}

// Spreads eight fields over one byte of the lines after the first.
INLINE void addFields(uints lines[BITS], const uints fields[2], int byte) {
  UNROLL for (int i = 0; i < BITS - 1; i++) {
    lines[i + 1] |= (fields[i / 4] >> i % 4 * 8 & 255) << 8 * byte;
  }
}

KERNEL arrange(int4 shape, global const uchar *packed, int steps, int rowWords, int firstRow,
               global uint *panels) {
  Band band = bandOf(shape);
  band.quarters = QUARTERS;  // as it is anyway, but now the compiler knows
  int pairs = (steps + 3) / 4, word = get_global_id(0) * LANES % LINE;
  int pair = get_global_id(0) * LANES / LINE % pairs,
      top = get_global_id(0) * LANES / LINE / pairs * PANEL;
  if (top >= band.rows) return;
  Panel panel = panelOf(firstRow + top, steps, rowWords);
  panels += word;
  uints extras[3] = {0, 0, 0};
  ROLLED for (int strip = 2 * pair; strip < MIN(steps / 2, 2 * pair + 2); strip++) {
    ROLLED for (int eighth = 0; eighth < 2; eighth++) {
      uints lines[BITS], above = 0;
      UNROLL for (int i = 0; i < BITS; i++) lines[i] = 0;
      ROLLED for (int byte = 0; byte < 4 && 64 * strip + GROUP * byte < band.width; byte++) {
        int diagonal = 64 * strip + GROUP * byte + word;
        uints coded = 0, extra = 0, fields[2] = {0, 0};
        UNROLL for (int i = 0; i < 8; i++) {
          if (top + 8 * eighth + i >= band.rows) continue;
          int row = 8 * eighth + i, rich = BITS_OF(QUARTERS, row) - BITS;
          uints codes = AS_UINTS(storedCodes(band, packed, top + row, diagonal));
          coded |= (codes & 1) << i;
          extra |= (codes >> 1 & (uint)rich) << RICH_ROWS(QUARTERS, row);
          uints field = codes >> (1 + rich);
          if (LANES > 1) {
            addField(fields, field, i);
          } else {
            uints alone[2] = {0, 0};
            addField(alone, field, i / 4 * 4 + byte);
            addFields(lines, alone, i % 4);
          }
        }
        lines[0] |= coded << 8 * byte;
        addFields(lines, fields, byte);
        UNROLL for (int i = 0; i < EXTRAS; i++)
          extras[i] |= (extra >> 4 * i & 15) << (8 * byte + strip % 2 * 4);
        ROLLED for (int bit = 0; top == 0 && eighth < ABOVE && bit < 8; bit++) {
          above |= AS_UINTS(codedBefore(band, packed, 0, diagonal, 8 * eighth + 8 - bit))
                   << (8 * byte + bit);
        }
      }
      UNROLL for (int i = 0; i < BITS; i++) {
        STORE(uint, panels + panel.start + stripAt(strip) + (eighth * BITS + i) * LINE, lines[i]);
      }
      if (top == 0 && eighth < ABOVE) STORE(uint, panels + aboveAt(panel, strip, eighth), above);
    }
  }
  UNROLL for (int i = 0; i < EXTRAS; i++) {
    STORE(uint, panels + panel.start + extrasAt(2 * pair) + i * LINE, extras[i]);
  }
}
