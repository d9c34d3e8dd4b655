// From E8's rows as a file has them to the layout of compact.cl: what pack.cl's unpack and
// decode.cl do, with nothing stored between. A lane takes one row and 2 * INDEX_STEPS steps, which
// share no word with any others. Java: ArrangeRows.
#include "../lattices/gosset.cl"
#include "compact.cl"

// Where each lane's row starts in a stream of bits, and the length of a row.
typedef struct {
  global const uchar *bytes;
  int row, rows, rowBytes;
} Rows;

// At most 56 bits, or 64 from a whole byte on; zeros past the row's end.
INLINE ulong bitsOf(Rows from, int lane, int bit, int count) {
  int row = MAX(MIN(from.row + lane, from.rows - 1), 0);
  ulong bits = as_ulong(vload8(0, from.bytes + row * from.rowBytes + bit / 8)) >> bit % 8;
  return bits & ULONG_MAX >> (64 - MIN(count, 8 * from.rowBytes - bit));
}

// A word of digits is cut in two, since lanes of 32 bits divide much faster.
typedef struct {
  uints low, high;
  int word, taken;
} Digits;

INLINE uints nextDigit(Rows from, Digits *digits) {
  if (digits->taken == 0) {
    uint low[LANES], high[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) {
      ulong word = bitsOf(from, lane, digits->word * WORD_BITS, WORD_BITS);
      low[lane] = word % LOW_POWER, high[lane] = word / LOW_POWER;
    }
    digits->low = *(uint_run *)low, digits->high = *(uint_run *)high;
    digits->word++;
  }
  uints rest = digits->taken == LOW_DIGITS ? digits->high : digits->low;
  digits->low = rest / Q;
  digits->taken = digits->taken + 1 == WORD_DIGITS ? 0 : digits->taken + 1;
  return rest - digits->low * Q;
}

// Adds the next block to a step's words, in their byte `byte`, and returns its escape.
INLINE uints arrangeBlock(Rows from, Digits *digits, constant Table *table, int byte,
                          uints stored[FIELD_BITS]) {
  lanes y[8], scaled[8], coarse[8];
  if (WORD_DIGITS == 8) digits->taken = 0;  // as it is anyway, but the compiler cannot tell
  EACH(i) y[i] = AS_INTS(nextDigit(from, digits));
  toPoint(y);
  EACH(i) scaled[i] = (y[i] << 8) - table->centre[i];
  nearest(scaled, Q << 8, coarse);
  uints escape = 0, fields[2] = {AS_UINTS(y[0] - Q * coarse[0]) & 1, 0};
  EACH(i) {
    uints extended = AS_UINTS(y[i] - Q * coarse[i] + 3 * (int)Y) >> 1;
    uints field = extended & (Y - 1), range = extended >> FIELD_BITS;
    int bit = i * FIELD_BITS;
    fields[bit / 32] ^= field << bit % 32;
    if (bit < 32 && bit + FIELD_BITS > 32) fields[1] ^= field >> (32 - bit);
    escape = range == 1 ? escape : i == 0 ? (uints)1 : 2 * i + (range >> 1 & 1);
  }
  UNROLL for (int w = 0; w < FIELD_BITS; w++) {
    stored[w] |= (fields[w / 4] >> w % 4 * 8 & 255) << 8 * byte;
  }
  return escape;
}

// The word of indices for the steps from this one on.
INLINE uints arrangeIndices(Rows from, int step) {
  uint first[LANES];
  UNROLL for (int lane = 0; lane < LANES; lane++) {
    first[lane] = bitsOf(from, lane, 2 * step * INDEX_BITS, 2 * INDEX_STEPS * INDEX_BITS);
  }
  uints indices = *(uint_run *)first, word = 0;
  UNROLL for (int g = 0; g < 2 * INDEX_STEPS; g++) {
    word |= (indices >> g * INDEX_BITS & (1u << INDEX_BITS) - 1)
            << (g % 2 * 16 + g / 2 * INDEX_BITS);
  }
  return word;
}

// Other launches fill the rest of a panel.
INLINE void storeRows(Rows rows, global uint *to, uints words) {
  if (LANES > 1 && (rows.row < 0 || rows.row + LANES > rows.rows)) {
    words = AS_UINTS(countFrom(rows.row)) < (uint)rows.rows ? words : LOAD(uint, to);
  }
  STORE(uint, to, words);
}

KERNEL arrange(global const uchar *packedDigits, int digitBytes, global const uchar *packedIndices,
               int indexBytes, int rows, int groups, constant Table *table, int rowWords,
               int firstRow, global uint *panels) {
  int steps = (groups + 1) / 2, runs = (steps + 2 * INDEX_STEPS - 1) / (2 * INDEX_STEPS);
  int item = get_global_id(0) * LANES, firstStep = item / PANEL % runs * 2 * INDEX_STEPS;
  int row = item / PANEL / runs * PANEL + item % PANEL - firstRow % PANEL;
  if (row + LANES <= 0 || row >= rows) return;
  Rows ofDigits = {packedDigits, row, rows, digitBytes};
  Rows ofIndices = {packedIndices, row, rows, indexBytes};
  global uint *out = panels + rowStart(firstRow + row, rowWords);

  Digits digits = {0, 0, 32 * firstStep / WORD_DIGITS, 0};
  ROLLED for (int i = 32 * firstStep % WORD_DIGITS; i > 0; i--) nextDigit(ofDigits, &digits);
  uints escapes = 0;
  ROLLED for (int step = firstStep; step < MIN(steps, firstStep + 2 * INDEX_STEPS); step++) {
    uints stored[FIELD_BITS];
    UNROLL for (int w = 0; w < FIELD_BITS; w++) stored[w] = 0;
    if (step % 2 == 0) escapes = 0;
    ROLLED for (int byte = 0; byte < MIN(4, 2 * (groups - 2 * step)); byte++) {
      escapes |= arrangeBlock(ofDigits, &digits, table, byte, stored) << (8 * byte + step % 2 * 4);
    }
    UNROLL for (int w = 0; w < FIELD_BITS; w++) {
      storeRows(ofDigits, out + fieldsAt(step) + w * PANEL, stored[w]);
    }
    storeRows(ofDigits, out + escapesAt(step), escapes);
    if (step % INDEX_STEPS == 0) {
      storeRows(ofDigits, out + indicesAt(step), arrangeIndices(ofIndices, step));
    }
  }
}
