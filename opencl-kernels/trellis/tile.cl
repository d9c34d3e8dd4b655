// Fills the tile of few and gemm from trellis panels, in the order of voronoi/tile.cl.
// Java: TrellisRows.

#pragma once
#include "../products/totals.cl"
#include "levels.cl"
#include "pairs.cl"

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
#endif
#if BYTE_PAIRS
    putPairs((span *)tile, strip, weights);
#elif LANES > 1
    UNROLL for (int w = 0; w < LINE; w++) {
      tile[(strip * LINE + w) * height + (top - firstRow) / PANEL] = weights[w];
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
