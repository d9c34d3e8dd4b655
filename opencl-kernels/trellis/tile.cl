// Fills the tile of few and gemm from trellis panels, in the order of voronoi/tile.cl.
// Java: TrellisRows.

#pragma once
#include "../products/totals.cl"
#include "levels.cl"

#if LANES > 1
INLINE void putWord(uints *tile, int height, int word, int panel, uints weights) {
#if BYTE_PAIRS
  // As pairs.cl reads it.
  weights ^= 128 * BYTES;
  tile[2 * word * height + panel] =
      (uints)(AS_SPAN(ABS(AS_BYTES(weights.lo))), AS_SPAN(ABS(AS_BYTES(weights.hi))));
  tile[(2 * word + 1) * height + panel] = weights;
#else
  tile[word * height + panel] = weights;
#endif
}
#endif

INLINE void fillTile(NEAR uints *tile, int height, Product p, int firstRow, int firstStep,
                     int runSteps, local const Tables *tables) {
  int across = (height * CREW_ROWS + PANEL - 1) / PANEL, strips = runSteps / 2;
  ROLLED SHARED_FOR(task, across * strips * LINE) {
    int word = task % LINE, strip = task / LINE / across;
    int top = firstRow / PANEL * PANEL + task / LINE % across * PANEL;
    uints weights[PANEL];
    Panel panel = panelOf(top < p.end ? top : 0, p.steps, p.rowWords);
    decodeStrip(p.panels, panel, firstStep / 2 + strip, word, tables, weights);
#if LANES > 1
    UNROLL for (int r = 0; r < PANEL; r++) weights[r] = turned(weights[r], PANEL - r);
    transposeWords(weights, 16);
    UNROLL for (int w = 0; w < LINE; w++) {
      putWord(tile, height, strip * LINE + w, (top - firstRow) / PANEL, weights[w]);
    }
#else
    UNROLL for (int r = 0; r < PANEL; r++) {
      int row = top + r - firstRow;
      if (row >= 0 && row < height * CREW)
        tile[(strip * LINE + (word + r) % LINE) * height * CREW + row] = weights[r];
    }
#endif
  }
}
