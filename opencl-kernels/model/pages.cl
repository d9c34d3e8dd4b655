// Where the cache keeps things. Java: PageLayout.
//
// A page has SLOTS slots, and for each key head a block:
//   keys          byte b of slot s at ((s / 16 * CODE_BYTES / 4 + b / 4) * 16 + s % 16) * 4 + b % 4
//   values        byte b of slot s at (s / 4 * CODE_BYTES + b) * 4 + s % 4
//   key scales, value scales    a bfloat16 per slot
//   centre        a bfloat16 per channel: the mean key, as RoPE turns it in the middle of the page
// So a word holds four terms of one sum, and neighbouring words belong to different sums.
//
// At 8 bits, byte b is channel b: a key plus 128, or a signed value. At 4 bits its low half is
// channel b, and its high half channel b + CODE_BYTES.

#pragma once
#include "../common/dot.cl"
#include "host.cl"

#define SLOTS 64
#define CODE_BYTES (NIBBLES ? PADDED / 2 : PADDED)
#define BLOCK_BYTES (2 * (SLOTS * (CODE_BYTES + 2) + PADDED))

typedef struct {
  global uchar *keys, *values;
  global ushort *keyScales, *valueScales, *centre;
} Block;

INLINE Block blockOf(global uint *pool, int number) {
  Block block;
  block.keys = (global uchar *)pool + (size_t)number * BLOCK_BYTES;
  block.values = block.keys + SLOTS * CODE_BYTES;
  block.keyScales = (global ushort *)(block.values + SLOTS * CODE_BYTES);
  block.valueScales = block.keyScales + SLOTS;
  block.centre = block.valueScales + SLOTS;
  return block;
}

INLINE floats loadBfloat(global const ushort *from) {
  return AS_FLOATS(CONVERT(uints, LOAD(ushort, from)) << 16);
}

// The signed levels of the codes in the low halves of four bytes. A code is a sign bit above the
// number of 6, 18, 31, 44, 58, 75, 96 or 127, which is a sum over the subsets of its three bits.
INLINE uints levelsByArithmetic(uints codes) {
  uints ones = 0x01010101u;
  uints a = codes & ones, b = codes >> 1 & ones, c = codes >> 2 & ones, sign = codes >> 3 & ones;
  uints size = 6 * ones + 12 * a + 25 * b + 52 * c + (a & b) + 5 * (a & c) + 13 * (b & c) +
               13 * (a & b & c);
  return (size ^ 255 * sign) + sign;
}

// The same, with the bits of `flip` flipped.
INLINE uints levelsOf(uints codes, uint flip) {
#if LANES > 1 && VECTOR_BITS > 0
  uint4 table = levelsByArithmetic(0x03020100u + 0x04040404u * AS_UINTS(countFrom(0))).s0123;
  table ^= flip;
  codes &= 0x0f0f0f0fu;
#if SPAN == 8
  return (uints)(lookUp16(table, codes.lo), lookUp16(table, codes.hi));
#else
  return lookUp16(table, codes);
#endif
#else
  return levelsByArithmetic(codes) ^ flip;
#endif
}
