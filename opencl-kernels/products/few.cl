// The product with two to FEW vectors. A work-group decodes its CREW_ROWS rows into a tile once, a
// run of steps at a time, and its crews share out the tile's words. So a GPU has as many
// work-groups as with one vector, where gemm would leave most of it idle. Not for spans of 8, where
// gemm's register tile is no larger. Java: Multiply.

#pragma once
#include "totals.cl"
#include TILE_FILE

// The words that stay in registers for all vectors.
#define CREW_WORDS (LANES > 1 ? LEAST_STEPS * STEP_WORDS : 16)
#define FEW_STEPS (CREWS * CREW_WORDS / STEP_WORDS)
#define FEW_TILE (CREWS * CREW_WORDS * CREW)

typedef struct {
  totals parts[LOCAL_SIZE];
  uint tile[LANES > 1 ? 1 : FEW_TILE];
  Tables tables;
} LocalMemory;

// Adds the dot product of the first `count` words, a multiple of 8, with those of a vector.
INLINE totals dotWords(totals total, const uints words[CREW_WORDS], global const uint *x,
                       int count) {
  uints sum = LONG_TOTALS ? (uints)0 : CONVERT(uints, total);
  UNROLL for (int w = 0; w < CREW_WORDS; w++) {
    if (w / 8 * 8 < count) sum = dotWord(sum, words[w], x[w]);
  }
  return LONG_TOTALS ? total + toTotals(sum) : toTotals(sum);
}

INLINE void multiplyRows(Product p, int workGroup, local LocalMemory *memory) {
#if LANES > 1
  uints tile[FEW_TILE];
#else
  local uint *tile = memory->tile;
#endif
  openTables(&memory->tables);
  int firstRow = p.top + workGroup * CREW_ROWS, place = LOCAL_ID % CREW;
  int first = LOCAL_ID / CREW * CREW_WORDS;
  totals total[FEW];
  UNROLL for (int v = 0; v < FEW; v++) total[v] = 0;
  for (int firstStep = 0; firstStep < p.steps; firstStep += FEW_STEPS) {
    int runSteps = LANES > 1 ? FEW_STEPS : MIN(FEW_STEPS, p.steps - firstStep);
    int count = runSteps * STEP_WORDS - first;
    fillTile(tile, 1, p, firstRow, firstStep, runSteps, &memory->tables);
    SYNC_LOCAL();
    uints words[CREW_WORDS];
    UNROLL for (int w = 0; w < CREW_WORDS; w++) words[w] = tile[(first + w) * CREW + place];
    global const uint *x = p.operand + firstStep * STEP_WORDS + first;
    // With constant indices, a GPU keeps the totals in registers.
    UNROLL for (int v = 0; v < FEW; v++) {
      if (v < p.vectors) total[v] = dotWords(total[v], words, x + v * p.operandPitch, count);
    }
    SYNC_LOCAL();
  }
  ROLLED for (int v = 0; v < p.vectors; v++) {
    totals picked = 0;
    UNROLL for (int other = 0; other < FEW; other++) picked |= total[other] & (totals)-(other == v);
    picked = overCrews(picked, memory->parts);
    if (LOCAL_ID < CREW) finish(p, picked, firstRow + place, v);
  }
}
