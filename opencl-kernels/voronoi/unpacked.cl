// One step of a product, for any layout that has unpackStep. Java: Multiply.

#pragma once
#include "../products/totals.cl"
#include "host.cl"
#include LAYOUT_FILE

// Several sums, because one dot instruction must wait for the one before it.
INLINE void dotStep(global const uint *row, int step, global const uint *operand, int steps,
                    span sums[4]) {
  global const uint *x = operand + (size_t)step * STEP_WORDS;
  span words[STEP_WORDS];
  unpackStep(row, step, words);
  UNROLL for (int w = 0; w < STEP_WORDS; w++) sums[w % 4] = dotWord(sums[w % 4], words[w], x[w]);
}

INLINE void unpackForTile(global const uint *row, int step, span words[TILE_STEP_WORDS]) {
  unpackStep(row, step, words);
}
