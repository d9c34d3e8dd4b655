// Fills a product's tile from a layout that unpacks step by step.
// The tile has `height` times CREW_ROWS rows from firstRow on, and `runSteps` steps of them from
// firstStep on. Word w of them is tile[(w * height + row / CREW_ROWS) * CREW + row % CREW].
// Past the last row the first is read again.

#define TABLE int table  // these layouts need none
#define OPEN_TABLE int table = 0

INLINE void fillTile(TILE_PARAMETERS, TABLE) {
  for (int task = MEMBER / CREW; task < height * runSteps; task += CREWS) {
    int r = task / runSteps, step = task % runSteps, row = firstRow + r * CREW_ROWS + MEMBER % CREW;
    uints words[STEP_WORDS];
    unpackStep(panels + rowStart(row < rows ? row : 0, rowWords), firstStep + step, words);
    UNROLL for (int w = 0; w < STEP_WORDS; w++) {
      tile[((step * STEP_WORDS + w) * height + r) * CREW + MEMBER % CREW] = words[w];
    }
  }
}
