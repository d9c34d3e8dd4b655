// The layout for E8, half a bit per weight above the file's size and decoded with no search.
//
// With Y = 2^BITS >= q, at most one coordinate of a codeword leaves [-Y, Y). A coordinate is
// y = 2 * (field + Y * range) + odd - 3 * Y, where range is 1, or 0 or 2 for the one that escapes.
// A step is two groups of two blocks, and byte 2 * group + block of each word belongs to one block.
//   fields:      BITS words per step; a block's bytes hold its eight fields, low bits first.
//                Their low bits have even parity, so that of field 0 is flipped to store `odd`.
//   escapes:     a word per two steps, a nibble per block: 0 for none; 2 * i + (range is 2) for
//                coordinate i > 0; 1 for coordinate 0, whose field then tells the side.
//   indices:     a word per INDEX_STEPS steps; in each half, INDEX_BITS per group.
// A word of indices or escapes stands before the first step that needs it, so memory is one stream.
// The host defines BITS, INDEX_BITS, MULTIPLIERS, SHIFTED and CENTRE.

#define Y (1u << BITS)
#define INDEX_STEPS (16 / INDEX_BITS)
#define AHEAD 64  // how many words ahead a CPU fetches
#define BYTES 0x01010101u
#define HALVES 0x00010001u
#define ONES (WIDE ? HALVES : BYTES)

constant short multipliers[16] = MULTIPLIERS;
constant short centre[8] = CENTRE;

#if LANES > 1
typedef short halves __attribute__((ext_vector_type(2 * LANES)));
typedef char bytes __attribute__((ext_vector_type(4 * LANES)));
#define AS_HALVES(x) AS(halves, x)
#else
typedef short2 halves;
#define AS_HALVES(x) as_short2(x)
#endif

// Per value of the word: `yes` where `which`, from 0 to 15, is i; else `no`.
INLINE uints pick(uints which, uint i, uints yes, uints no) {
#if LANES > 1 && WIDE
  return AS_UINTS(AS_HALVES(which) == (halves)(short)i ? AS_HALVES(yes) : AS_HALVES(no));
#elif LANES > 1
  return AS_UINTS(AS(bytes, which) == (bytes)(char)i ? AS(bytes, yes) : AS(bytes, no));
#else
  uint equal = ((which ^ (15 - i) * ONES) + ONES) >> 4 & ONES;
  return bitselect(no, yes, equal * (WIDE ? 0xffffu : 0xffu));
#endif
}

INLINE size_t fieldsAt(uint step) { return (step * BITS + step / 2 + step / INDEX_STEPS + 2) * PANEL; }

INLINE size_t escapesAt(uint step) { return fieldsAt(step & ~1u) - PANEL; }

INLINE size_t indicesAt(uint step) {
  uint first = step - step % INDEX_STEPS;
  return fieldsAt(first) - (first % 2 == 0 ? 2 : 1) * PANEL;
}

// Field i of each block in the low bits of its byte; the high bits are left over.
INLINE uints fieldOf(const uints stored[BITS], int i) {
  int word = i * BITS / 8, shift = i * BITS % 8;
  if (shift + BITS <= 8) return stored[word] >> shift;
  uint low = (0xffu >> shift) * BYTES;
  return (stored[word] >> shift & low) | (stored[word + 1] << (8 - shift) & ~low);
}

// The compiler settles which of the two ways it is.
INLINE halves multiplierOf(halves index) {
  bool consecutive = true;
  halves m = multipliers[0];
  UNROLL for (short other = 1; other < 1 << INDEX_BITS; other++) {
    consecutive &= multipliers[other] == multipliers[0] + other;
    m = index == (halves)other ? (halves)multipliers[other] : m;
  }
  return consecutive ? index + (halves)multipliers[0] : m;
}

INLINE void unpackStep(global const uint *row, int step, uints words[STEP_WORDS]) {
  global const uint *fieldWords = row + fieldsAt(step);
  uints stored[BITS], fields[8], odd = 0;
  UNROLL for (int w = 0; w < BITS; w++) {
    stored[w] = LOAD(uint, fieldWords + w * PANEL);
  }
  UNROLL for (int i = 0; i < 8; i++) odd ^= fields[i] = fieldOf(stored, i);
  fields[0] ^= odd & BYTES;
  UNROLL for (int w = 0; w <= BITS; w++) PREFETCH(fieldWords + (AHEAD + w) * PANEL);
  uints escapes = LOAD(uint, row + escapesAt(step)) >> (step & 1) * 4;
  uints indices = LOAD(uint, row + indicesAt(step)) >> (uint)step % INDEX_STEPS * INDEX_BITS;
  halves m = multiplierOf(AS_HALVES(indices & ((1u << INDEX_BITS) - 1) * HALVES));

  // Two bytes that share a multiplier are one short: their values fit, so no carry goes astray.
  UNROLL for (int block = 0; block < (WIDE ? 2 : 1); block++) {
    uints escape = escapes >> 8 * block;
    uints which = escape & 14 * ONES, escaped = (escape & ONES) << (BITS + 1);
    halves base = m * (AS_HALVES(odd >> 8 * block & ONES) - AS_HALVES((uints)(3 * Y * ONES)));
    base += AS_HALVES((uints)(WIDE ? 0 : 128 * BYTES));
    UNROLL for (int i = 0; i < 8; i++) {
      uints field = fields[i] >> 8 * block;
      uints range = i == 0 ? pick(escape & 15 * ONES, 1, (~field & Y / 2 * ONES) << 2, Y * ONES)
                           : pick(which, 2 * i, escaped, Y * ONES);
      halves value = AS_HALVES((field & (Y - 1) * ONES) | range) * (m + m) + base;
      if (SHIFTED) value -= ((m * centre[i] + (halves)128) >> 8) * (halves)(WIDE ? 1 : 0x0101);
      words[8 * block + i] = AS_UINTS(value);
    }
  }
}

INLINE int positionOf(int slot, int groups) {
  int g = slot / 32 * 2 + (WIDE ? slot & 1 : slot >> 1 & 1);
  int c = WIDE ? slot >> 1 & 15 : (slot & 1) * 8 + (slot >> 2 & 7);
  return g < groups ? c * groups + g : NOWHERE;
}

// A work-item per row and 2 * INDEX_STEPS steps, which share no word with any others.
KERNEL arrange(ARRANGE_PARAMETERS) {
  int row = get_global_id(0) % rows, firstStep = get_global_id(0) / rows * 2 * INDEX_STEPS;
  global uint *out = panels + rowStart(firstRow + row, rowWords);
  uint escapes = 0, indexWord = 0;
  for (int step = firstStep; step < MIN(steps, firstStep + 2 * INDEX_STEPS); step++) {
    uint stored[BITS];
    UNROLL for (int w = 0; w < BITS; w++) stored[w] = 0;
    if (step % 2 == 0) escapes = 0;
    if (step % INDEX_STEPS == 0) indexWord = 0;
    for (int byte = 0; byte < 4 && 2 * step + byte / 2 < groups; byte++) {
      int at = row * groups + 2 * step + byte / 2;
      ulong fields = points[byte % 2 * 8 * stride + at] & 1;
      uint escape = 0;
      UNROLL for (int i = 0; i < 8; i++) {
        uint extended = (uint)(points[(byte % 2 * 8 + i) * stride + at] + 3 * (int)Y) >> 1;
        fields ^= (ulong)(extended & (Y - 1)) << i * BITS;
        if (extended >> BITS != 1) escape = i == 0 ? 1 : 2 * i + (extended >> (BITS + 1) & 1);
      }
      UNROLL for (int w = 0; w < BITS; w++) stored[w] |= (uint)(fields >> 8 * w & 255) << 8 * byte;
      escapes |= escape << (8 * byte + step % 2 * 4);
      indexWord |= (uint)indices[at] << (byte / 2 * 16 + step % INDEX_STEPS * INDEX_BITS);
    }
    UNROLL for (int w = 0; w < BITS; w++) out[fieldsAt(step) + w * PANEL] = stored[w];
    out[escapesAt(step)] = escapes;
    out[indicesAt(step)] = indexWord;
  }
}
