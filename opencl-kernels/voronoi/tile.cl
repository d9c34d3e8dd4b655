// Fills the tile of few and gemm from a layout that unpacks step by step. Java: HeapPanels.decode.
// The tile has `height` times CREW_ROWS rows from firstRow on, and `runSteps` steps of them from
// firstStep on. Word w of them is tile[(w * height + row / CREW_ROWS) * CREW + row % CREW].
// Past the last row the first is read again.

#pragma once
#include "../products/totals.cl"
#include "host.cl"
#include UNPACK_FILE

typedef int Tables;  // these layouts need none

INLINE void openTables(local Tables *tables) {}

INLINE void fillTile(NEAR uints *tile, int height, Product p, int firstRow, int firstStep,
                     int runSteps, local const Tables *tables) {
  for (int task = LOCAL_ID / CREW; task < height * runSteps; task += CREWS) {
    int r = task % height, step = task / height, place = LOCAL_ID % CREW;
    int row = firstRow + r * CREW_ROWS + place;
    global const uint *weights = p.panels + rowStart(row < p.end ? row : 0, p.rowWords);
    ROLLED for (int s = 0; s < SPANS; s++) {
      span words[TILE_STEP_WORDS];
      unpackForTile(weights + s * SPAN, firstStep + step, words);
      int first = (step * TILE_STEP_WORDS * height + r) * CREW + place;
      NEAR span *to = (NEAR span *)(tile + first) + s;
      UNROLL for (int w = 0; w < TILE_STEP_WORDS; w++) to[w * height * CREW * SPANS] = words[w];
    }
  }
}
