// The inner loop of gemm, for a tile of plain weights. Java: Multiply.

#pragma once
#include "totals.cl"

// A CPU reads the operand where it lies, and a GPU a copy in local memory.
#if LANES > 1
typedef global const uint *RunOfLine;
#else
typedef local const uint *RunOfLine;
#endif

// Adds the products of a run of steps. x[v] points at the run's first word in each vector.
INLINE void multiplyRun(NEAR const span *tile, RunOfLine x[TILE_VECTORS], int firstStep,
                        int runSteps, int steps, span sums[TILE_VECTORS][TILE_SPANS]) {
  _Pragma("unroll 2") for (int w = 0; w < runSteps * STEP_WORDS; w++) {
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
      span word = x[v][w];
      UNROLL for (int r = 0; r < TILE_SPANS; r++) {
        sums[v][r] = dotWord(sums[v][r], tile[(w * TILE_SPANS + r) * CREW], word);
      }
    }
  }
}
