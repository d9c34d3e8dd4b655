// The layout for any code: decoded values as shorts, in the order of the rotated row.
// Java: VoronoiLayout.

#pragma once
#include "../products/panels.cl"

INLINE void unpackStep(global const uint *row, int step, span words[STEP_WORDS]) {
  row += (size_t)step * (STEP_WORDS * PANEL);
  UNROLL for (int w = 0; w < STEP_WORDS; w++) {
    PREFETCH(row + (4 * STEP_WORDS + w) * PANEL);
    words[w] = LOAD_SPAN(row + w * PANEL);
  }
}
