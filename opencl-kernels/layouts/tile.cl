// Fills a product's tile from a layout that unpacks step by step.
// The tile has `height` times CREW_ROWS rows from firstRow on, and `runSteps` steps of them from
// firstStep on. Word w of them is tile[(w * height + row / CREW_ROWS) * CREW + row % CREW].
// Past the last row the first is read again.

#define TABLE int table  // these layouts need none
#define OPEN_TABLE int table = 0

#ifndef PAIRED
#define unpackForTile unpackStep
#endif

INLINE void fillTile(TILE_PARAMETERS, TABLE) {
  for (int task = MEMBER / CREW; task < height * runSteps; task += CREWS) {
    int r = task / runSteps, step = task % runSteps, row = firstRow + r * CREW_ROWS + MEMBER % CREW;
    global const uint *weights = panels + rowStart(row < rows ? row : 0, rowWords);
    ROLLED for (int s = 0; s < SPANS; s++) {
      span words[TILE_WORDS];
      unpackForTile(weights + s * SPAN, firstStep + step, words);
      UNROLL for (int w = 0; w < TILE_WORDS; w++) {
        int at = ((step * TILE_WORDS + w) * height + r) * CREW + MEMBER % CREW;
        ((TILE_SPACE span *)tile)[at * SPANS + s] = words[w];
      }
    }
  }
}
