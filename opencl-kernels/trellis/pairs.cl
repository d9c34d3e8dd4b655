// The inner loop of the trellis's gemm, where bytes are multiplied in pairs. Each word of the tile
// stands twice: as the weights' sizes, and signed. Java: Multiply.

#pragma once
#include "../products/totals.cl"

#if BYTE_PAIRS

typedef global const uint *RunOfLine;

INLINE void multiplyRun(const span *tile, RunOfLine x[TILE_VECTORS], int firstStep, int runSteps,
                        int steps, span sums[TILE_VECTORS][TILE_SPANS]) {
  _Pragma("unroll 2") for (size_t w = 0; w < runSteps * STEP_WORDS; w++, tile += 2 * TILE_SPANS) {
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
      UNROLL for (int r = 0; r < TILE_SPANS; r++) {
        span pairs = dotPairs(tile[r], withSigns(x[v][w], tile[TILE_SPANS + r]));
        sums[v][r] = dotShorts(sums[v][r], pairs, 0x00010001u);
        IN_ORDER(sums[v][r]);
      }
    }
  }
}

#endif
