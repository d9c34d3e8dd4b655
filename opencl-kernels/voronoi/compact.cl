// The layout for E8, half a bit per weight above the file's size and decoded with no search.
//
// With Y = 2^FIELD_BITS >= q, at most one coordinate of a codeword leaves [-Y, Y). A coordinate is
// y = 2 * (field + Y * range) + odd - 3 * Y, where range is 1, or 0 or 2 for the one that escapes.
// A step is two groups of two blocks, and byte 2 * group + block of each word belongs to one block.
//   fields:      FIELD_BITS words per step; a block's bytes hold its eight fields, low bits first.
//                Their low bits have even parity, so that of field 0 is flipped to store `odd`.
//   escapes:     a word per two steps, a nibble per block: 0 for none; 2 * i + (range is 2) for
//                coordinate i > 0; 1 for coordinate 0, whose field then tells the side.
//   indices:     a word per INDEX_STEPS steps; in each half, INDEX_BITS per group.
// A word of indices or escapes stands before the first step that needs it, so memory is one run.
// Java: VoronoiLayout.

#pragma once
#include "../products/panels.cl"
#include "host.cl"

#define Y (1u << FIELD_BITS)
// How many words ahead a CPU fetches.
#define AHEAD (SPAN == 8 ? MAX(64, 16 * FIELD_BITS) : 64 + 8 * FIELD_BITS)
#define HALVES 0x00010001u
#define ONES (IN_SHORTS ? HALVES : BYTES)

constant short multipliers[16] = MULTIPLIERS;
constant short centre[8] = CENTRE;

// Sums of halves wrap around, which only unsigned ones may.
#if LANES > 1
typedef ushort halves __attribute__((ext_vector_type(2 * SPAN)));
#define AS_HALVES(x) AS(halves, x)
#define AS_SIGNED(x) AS(span_shorts, x)
#else
typedef ushort2 halves;
#define AS_HALVES(x) as_ushort2(x)
#define AS_SIGNED(x) as_short2(x)
#endif

// Per value of the word: the range `yes` where the escape is that of coordinate i, and else Y.
INLINE span rangeOf(span escape, uint i, span yes) {
#if LANES > 1
  span which = escape & (i == 0 ? 15 : 14) * ONES, no = Y * ONES;
  uint wanted = MAX(1, 2 * i);
#endif
#if LANES > 1 && IN_SHORTS
  return AS_SPAN(AS_HALVES(which) == (halves)(ushort)wanted ? AS_HALVES(yes) : AS_HALVES(no));
#elif LANES > 1
  return AS_SPAN(AS_BYTES(which) == (span_bytes)(char)wanted ? AS_BYTES(yes) : AS_BYTES(no));
#else
  // From bit 4 on, a difference flips where the escape reaches a coordinate.
  uint which = (escape & 15 * ONES) | (IN_SHORTS ? 0x8000 : 0x80) * ONES;
  uint own = (which - MAX(1, 2 * i) * ONES) ^ (which - (2 * i + 2) * ONES);
  return Y * ONES ^ ((yes ^ Y * ONES) & own >> MAX(0, 4 - FIELD_BITS));
#endif
}

INLINE size_t fieldsAt(uint step) {
  return ((size_t)step * FIELD_BITS + step / 2 + step / INDEX_STEPS + 2) * PANEL;
}

INLINE size_t escapesAt(uint step) { return fieldsAt(step & ~1u) - PANEL; }

INLINE size_t indicesAt(uint step) {
  uint first = step - step % INDEX_STEPS;
  return fieldsAt(first) - (first % 2 == 0 ? 2 : 1) * PANEL;
}

// Field i of each block in the low bits of its byte; the high bits are left over.
INLINE span fieldOf(const span stored[FIELD_BITS], int i) {
  int word = i * FIELD_BITS / 8, shift = i * FIELD_BITS % 8;
  if (shift + FIELD_BITS <= 8) return stored[word] >> shift;
  uint low = (0xffu >> shift) * BYTES;
  return (stored[word] >> shift & low) | (stored[word + 1] << (8 - shift) & ~low);
}

// The compiler settles which of the two ways it is.
INLINE halves multiplierOf(halves index) {
  bool consecutive = true;
  halves m = (ushort)multipliers[0];
  UNROLL for (ushort other = 1; other < 1 << INDEX_BITS; other++) {
    consecutive &= multipliers[other] == multipliers[0] + other;
    m = index == (halves)other ? (halves)(ushort)multipliers[other] : m;
  }
  return consecutive ? index + (halves)(ushort)multipliers[0] : m;
}

// One step of a row: per block, its fields, whether it is odd, and its escape; per group, m.
typedef struct {
  span fields[8], odd, escapes;
  halves m;
} Step;

INLINE Step loadStep(global const uint *row, int step) {
  global const uint *fieldWords = row + fieldsAt(step);
  span stored[FIELD_BITS];
  Step loaded;
  UNROLL for (int w = 0; w < FIELD_BITS; w++) stored[w] = LOAD_SPAN(fieldWords + w * PANEL);
  loaded.odd = 0;
  UNROLL for (int i = 0; i < 8; i++) loaded.fields[i] = fieldOf(stored, i);
  if (8 % FIELD_BITS == 0) {
    // Every word has its fields in the same places, so the words can be added first.
    UNROLL for (int w = 0; w < FIELD_BITS; w++) loaded.odd ^= stored[w];
    UNROLL for (int shift = 4; shift >= FIELD_BITS; shift /= 2) loaded.odd ^= loaded.odd >> shift;
  } else {
    UNROLL for (int i = 0; i < 8; i++) loaded.odd ^= loaded.fields[i];
  }
  loaded.fields[0] ^= loaded.odd & BYTES;
  UNROLL for (int w = 0; w <= FIELD_BITS; w++) PREFETCH(fieldWords + (AHEAD + w) * PANEL);
  loaded.escapes = LOAD_SPAN(row + escapesAt(step)) >> (step & 1) * 4;
  span indices = LOAD_SPAN(row + indicesAt(step)) >> (uint)step % INDEX_STEPS * INDEX_BITS;
  loaded.m = multiplierOf(AS_HALVES(indices & ((1u << INDEX_BITS) - 1) * HALVES));
  return loaded;
}

// Coordinate i as field + Y * range, for both blocks or, if IN_SHORTS, for one of them.
INLINE span extended(const Step *step, int block, int i) {
  span field = step->fields[i] >> 8 * block, escape = step->escapes >> 8 * block;
  span side = i == 0 ? (~field & Y / 2 * ONES) << 2 : (escape & ONES) << (FIELD_BITS + 1);
  return (field & (Y - 1) * ONES) | rangeOf(escape, i, side);
}

#if LANES == 1 && !IN_SHORTS && !SHIFTED && VENDOR_DOT != 2 && VENDOR_DOT != 3

// Of GPUs, only AMD's multiply two halves at once. As words, too, each value ends up in its byte.
INLINE uint timesGroups(uint x, uint2 m) { return x * m.y + (x & 0xffff) * (m.x - m.y); }

INLINE void unpackStep(global const uint *row, int number, span words[STEP_WORDS]) {
  Step step = loadStep(row, number);
  uint2 m = convert_uint2(step.m);
  uint base = 128 * BYTES - timesGroups(3 * Y * BYTES - (step.odd & BYTES), m);
  UNROLL for (int i = 0; i < 8; i++) words[i] = timesGroups(extended(&step, 0, i), 2 * m) + base;
}

#else

INLINE void unpackStep(global const uint *row, int number, span words[STEP_WORDS]) {
  Step step = loadStep(row, number);
  halves m = step.m;
  // Two bytes that share a multiplier are one short: their values fit, so no carry goes astray.
  UNROLL for (int block = 0; block < (IN_SHORTS ? 2 : 1); block++) {
    halves base = m * (AS_HALVES(step.odd >> 8 * block & ONES) - AS_HALVES((span)(3 * Y * ONES)));
    base += AS_HALVES((span)(IN_SHORTS ? 0 : 128 * BYTES));
    UNROLL for (int i = 0; i < 8; i++) {
      halves value = AS_HALVES(extended(&step, block, i)) * (m + m) + base;
      halves offset = AS_HALVES(AS_SIGNED(m * (ushort)centre[i] + (halves)128) >> 8);
      if (SHIFTED) value -= offset * (halves)(IN_SHORTS ? 1 : 0x0101);
      words[8 * block + i] = AS_SPAN(value);
    }
  }
}

#endif
