// One step of E8's product with one vector of shorts, with spans of 8 words. It is for multipliers
// below 64 and no shift. Java: Multiply.

#pragma once
#include "../products/totals.cl"
#include "escapes.cl"

#if SPAN == 8

// Both bytes of each half get those of one of its two blocks.
INLINE span ofBlock(span blocks, int block) {
  span_bytes own = AS_BYTES(0x02020000u + 0x04040404u * (span)(0, 1, 2, 3, 0, 1, 2, 3));
  return AS_SPAN(__builtin_ia32_pshufb256(AS_BYTES(blocks), own + (char)block));
}

// A coordinate is 2 * (field + Y * (range - 1)) + odd - Y.
INLINE void dotStep(global const uint *row, int number, global const uint *operand, int steps,
                    span sums[4]) {
  Step step = loadStep(row, number);
  span sides = sidesOf(&step);
  UNROLL for (int block = 0; block < 2; block++) {
    global const uint *x = operand + (size_t)number * STEP_WORDS + 8 * block;
    // Against a half's two bytes, this takes one block's field and leaves the other's.
    span twice = AS_SPAN(step.m << (halves)(ushort)(8 * block + 1));
    halves base = step.m * (AS_HALVES(step.odd >> 8 * block & HALVES) - (halves)(ushort)Y);
    UNROLL for (int i = 0; i < 8; i++) {
      halves value = AS_HALVES(dotPairs(step.fields[i] & (Y - 1) * BYTES, twice)) + base;
      sums[i % 2] = dotShorts(sums[i % 2], AS_SPAN(value), x[i]);
      IN_ORDER(sums[i % 2]);
    }
    span found = ofEscapes(ofBlock(step.escapes & 15 * BYTES, block), x);
    span_shorts leap = __builtin_ia32_psignw256(AS_SIGNED(step.m * (ushort)(2 * Y)),
                                                AS_SIGNED(ofBlock(sides, block)));
    sums[2] = dotShorts(sums[2], AS_SPAN(leap), found);
    IN_ORDER(sums[2]);
  }
}

#endif
