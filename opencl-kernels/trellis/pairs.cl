// The trellis's tile and inner loop of gemm, where bytes are multiplied in pairs. Java: Multiply.
//
// A weight's size meets x, or for a negative weight ~x: unlike -x, that needs no multiplier. The
// sum then lacks the sizes of the negative weights. So a strip of the tile is each word's sizes and
// its mask of signs, and then what the strip's sum will lack.

#pragma once
#include "../products/totals.cl"
#include "layout.cl"

#if BYTE_PAIRS

#define STRIP_SPANS (2 * TILE_STEP_WORDS * SPANS)
#define LACK (2 * LINE * SPANS)

typedef global const uint *RunOfLine;

// The tile is one panel high.
INLINE void putPairs(span *tile, int strip, const uints weights[LINE]) {
  tile += strip * STRIP_SPANS;
  UNROLL for (int s = 0; s < SPANS; s++) {
    span lack = 0;
    UNROLL for (int w = 0; w < LINE; w++) {
      span_bytes values = AS_BYTES((s == 0 ? weights[w].lo : weights[w].hi) ^ 128 * BYTES);
      span sizes = AS_SPAN(ABS(values)), signs = AS_SPAN(values < (span_bytes)0);
      tile[2 * w * SPANS + s] = sizes;
      tile[(2 * w + 1) * SPANS + s] = signs;
      lack = AS_SPAN(AS(span_shorts, lack) - AS(span_shorts, dotPairs(sizes, signs)));
    }
    tile[LACK + s] = dotShorts(0, lack, 0x00010001u);
  }
}

INLINE void multiplyRun(const span *tile, RunOfLine x[TILE_VECTORS], int firstStep, int runSteps,
                        int steps, span sums[TILE_VECTORS][TILE_SPANS]) {
  ROLLED for (size_t first = 0; first < runSteps * STEP_WORDS; first += LINE, tile += STRIP_SPANS) {
    _Pragma("unroll 2") for (size_t w = 0; w < LINE; w++) {
      UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
        UNROLL for (int s = 0; s < SPANS; s++) {
          span pairs =
              dotPairs(tile[2 * w * SPANS + s], x[v][first + w] ^ tile[(2 * w + 1) * SPANS + s]);
          sums[v][s] = dotShorts(sums[v][s], pairs, 0x00010001u);
          IN_ORDER(sums[v][s]);
        }
      }
    }
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
      UNROLL for (int s = 0; s < SPANS; s++) sums[v][s] += tile[LACK + s];
    }
  }
}

#endif
