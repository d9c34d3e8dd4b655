// The trellis's product with one vector, where a span is half a line. Java: Multiply.

#pragma once
#include "levels.cl"

#if SPAN == 8

#define STRIPS 8  // in a run

INLINE span dotLevels(span sum, span index, span x) {
#if BYTE_PAIRS
  return dotShorts(sum, dotPairs(levelSize(index), withSigns(x, signOf(index))), 0x00010001u);
#else
  return dotBytes(sum, levelOf(index), x);
#endif
}

// A panel's products with one vector: the lanes of `sums` add up to each row's. The indices of a
// run come first, so that the levels' tables can then stay in registers.
INLINE void dotPanel(global const uint *panels, Panel panel, global const uint *operand, int steps,
                     uints sums[PANEL]) {
  span ofRows[PANEL], indices[STRIPS * SPANS][PANEL];
  UNROLL for (int r = 0; r < PANEL; r++) ofRows[r] = 0;
  for (int first = 0; first < steps / 2; first += STRIPS) {
    // A line that stands twice can be read turned.
    uints twice[STRIPS][2];
    int tasks = MIN(STRIPS, steps / 2 - first) * SPANS;
    ROLLED for (int task = 0; task < tasks; task++) {
      int strip = task / SPANS, word = task % SPANS * SPAN;
      twice[strip][task % SPANS] = LOAD(uint, operand + (first + strip) * LINE);
      span sources[SOURCES];
      UNROLL for (int r = 0; r < PANEL; r++) {
        if (r % 8 == 0) loadSources(panels, panel, first + strip, word, r / 8, sources);
        indices[task][r] = indexOf(sources, r);
      }
    }
    ROLLED for (int r = 0; r < PANEL; r++) {
      span sum = ofRows[r];
      ROLLED for (int strip = 0; strip < tasks / SPANS; strip++) {
        UNROLL for (int s = 0; s < SPANS; s++) {
          span x = *(const span_run *)((const uint *)twice[strip] + s * SPAN + r);
          sum = dotLevels(sum, indices[strip * SPANS + s][r], x);
        }
      }
      ofRows[r] = sum;
    }
  }
  UNROLL for (int r = 0; r < PANEL; r++) sums[r] = (uints)(ofRows[r], (span)0);
}

#endif
