// The escapes of compact.cl on x86, for products that take each block's apart from its fields.

#pragma once
#include "compact.cl"

#if SPAN == 8

// Each byte gets the same byte of the word of x that its escape names, or 0 if there is none.
INLINE span ofEscapes(span escapes, global const uint *x) {
  const uint4 early = (uint4)(0x04040080u, 0x0c0c0808u, 0x80808080u, 0x80808080u);
  const uint4 late = (uint4)(0x80808080u, 0x80808080u, 0x04040000u, 0x0c0c0808u);
  span byte = 0x03020100u;
  // Or the compiler would take the words of x out of these two, which is slower than loading them.
  __asm__("" : "+r"(x));
  return lookUp16(*(global const uint4 *)x, lookUp16(early, escapes) | byte) |
         lookUp16(*(global const uint4 *)(x + 4), lookUp16(late, escapes) | byte);
}

// Per block: positive if its coordinate escapes upward, and negative if downward.
INLINE span sidesOf(const Step *step) {
  const uint4 sides = (uint4)(0x7fff0100u, 0x7fff7fffu, 0x7fff7fffu, 0x7fff7fffu);
  // The top bit of field 0 turns the side of escape 1, and is too small to turn the others.
  span top = (FIELD_BITS < 8 ? step->fields[0] << (7 - FIELD_BITS) : step->fields[0] >> 1);
  span side = lookUp16(sides, step->escapes & 15 * BYTES);
  return AS_SPAN(AS_BYTES(side) - AS_BYTES(top & 64 * BYTES));
}

#endif
