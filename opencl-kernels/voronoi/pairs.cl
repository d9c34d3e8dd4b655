// E8's products where bytes are multiplied in pairs. It is cheaper there to multiply a group's sum
// by m than its 16 coordinates. A block lies within 2 * q of the origin, so the sum is at most
// 2 * 32 * sqrt(8) * 127 and fits in a half. On the way there it may wrap around.
// It is for bytes, fields of up to four bits and no shift. A step of a tile is the coordinates plus
// 3 * Y, then m. Java: Multiply.

#pragma once
#include "../products/totals.cl"
#include "escapes.cl"

#if SPAN == 8

typedef global const uint *RunOfLine;

#define EACH_SUM(v, r)                          \
  UNROLL for (int v = 0; v < TILE_VECTORS; v++) \
    UNROLL for (int r = 0; r < TILE_SPANS; r++)

// Per block, the x of the coordinate that escapes, negated if it escapes downward.
INLINE span escaping(const Step *step, global const uint *x) {
  return withSigns(ofEscapes(step->escapes & 15 * BYTES, x), sidesOf(step));
}

// A coordinate is 2 * (field + Y * (range - 1)) + odd - Y.
INLINE void dotStep(global const uint *row, int number, global const uint *operand, int steps,
                    span sums[4]) {
  global const uint *x = operand + (size_t)number * STEP_WORDS;
  global const uint *ofGroups = operand + groupSumsAt(steps) + (size_t)number * GROUP_SUM_WORDS;
  Step step = loadStep(row, number);
  halves sum = AS_HALVES(dotPairs(Y * BYTES, escaping(&step, x)));
  UNROLL for (int i = 0; i < 8; i++) {
    sum += AS_HALVES(dotPairs(step.fields[i] & (Y - 1) * BYTES, x[i]));
  }
  halves odd = AS_HALVES(step.odd & BYTES);
  sum += sum + AS_HALVES((span)ofGroups[BIASED_ONCE]) + odd * AS_HALVES((span)ofGroups[OF_FIRST]) +
         (odd >> 8) * AS_HALVES((span)ofGroups[OF_SECOND]);
  sums[0] = dotShorts(sums[0], AS_SPAN(sum), AS_SPAN(step.m));
  // The caller will take off what dotBytes would have added.
  if (WEIGHT_BIAS != 0) {
    sums[1] = dotShorts(sums[1], ofGroups[BIASED_ONCE], (-(WEIGHT_BIAS / Y) & 0xffff) * HALVES);
  }
}

INLINE void unpackForTile(global const uint *row, int number, span words[TILE_STEP_WORDS]) {
  Step step = loadStep(row, number);
  UNROLL for (int i = 0; i < 8; i++) words[i] = 2 * extended(&step, 0, i) | (step.odd & BYTES);
  words[STEP_WORDS] = AS_SPAN(step.m);
}

INLINE void multiplyRun(const span *tile, RunOfLine x[TILE_VECTORS], int firstStep, int runSteps,
                        int steps, span sums[TILE_VECTORS][TILE_SPANS]) {
  size_t toSums = groupSumsAt(steps) + firstStep * (GROUP_SUM_WORDS - STEP_WORDS) + BIASED_THRICE;
  ROLLED for (size_t step = 0; step < runSteps; step++) {
    halves groups[TILE_VECTORS][TILE_SPANS];
    EACH_SUM(v, r) {
      groups[v][r] = AS_HALVES((span)x[v][toSums + step * GROUP_SUM_WORDS]);
    }
    UNROLL for (int w = 0; w < STEP_WORDS; w++) {
      EACH_SUM(v, r) {
        groups[v][r] += AS_HALVES(dotPairs(tile[w * TILE_SPANS + r], x[v][step * STEP_WORDS + w]));
        IN_ORDER(groups[v][r]);
      }
    }
    EACH_SUM(v, r) {
      sums[v][r] = dotShorts(sums[v][r], AS_SPAN(groups[v][r]), tile[STEP_WORDS * TILE_SPANS + r]);
    }
    tile += TILE_STEP_WORDS * TILE_SPANS;
  }
}

#endif
