// Fills a product's tile from trellis panels. See layouts/tile.cl.

INLINE void fillTile(TILE_PARAMETERS, TABLE) {
  int across = (height * CREW_ROWS + PANEL - 1) / PANEL, strips = runSteps / 2;
  ROLLED TEAM_FOR(task, across * strips * LINE) {
    int word = task % LINE, strip = task / LINE % strips;
    int top = firstRow / PANEL * PANEL + task / LINE / strips * PANEL;
    uints weights[PANEL];
    decodeStrip(panels, panelOf(top < rows ? top : 0, steps, rowWords), firstStep / 2 + strip, word,
                table, weights);
#if LANES > 1
    UNROLL for (int r = 0; r < PANEL; r++) weights[r] = turned(weights[r], PANEL - r);
    transposeWords(weights, 16);
    UNROLL for (int w = 0; w < LINE; w++)
      tile[(strip * LINE + w) * height + (top - firstRow) / PANEL] = weights[w];
#else
    UNROLL for (int r = 0; r < PANEL; r++) {
      int row = top + r - firstRow;
      if (row >= 0 && row < height * CREW)
        tile[(strip * LINE + (word + r) % LINE) * height * CREW + row] = weights[r];
    }
#endif
  }
}
