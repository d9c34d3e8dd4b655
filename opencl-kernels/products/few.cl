// The product with two to FEW vectors. A work-group decodes its CREW_ROWS rows into a tile once, a
// run of steps at a time, and its crews share out the tile's words. So a GPU has as many work-groups
// as with one vector, where gemm would leave most of it idle. Not for spans of 8, where gemm's
// register tile is no larger. Java: Multiply.

#pragma once
#include "totals.cl"
#include TILE_FILE

#define CREW_WORDS (LANES > 1 ? RUN_STEPS * STEP_WORDS : 16)
#define FEW_STEPS (CREWS * CREW_WORDS / STEP_WORDS)
#define FEW_TILE (CREWS * CREW_WORDS * CREW)

typedef struct {
  totals parts[LOCAL_SIZE];
  uint tile[LANES > 1 ? 1 : FEW_TILE];
  Tables tables;
} LocalMemory;

// The dot product of some words of the tile, each CREW apart, with those of a vector.
INLINE totals dotWords(NEAR const uints *tile, global const uint *x, int first, int end) {
  // Several sums, because one dot instruction must wait for the one before it.
  uints sums[4] = {0, 0, 0, 0};
  ROLLED for (int w = first; w < end; w += 4) {
    UNROLL for (int i = 0; i < 4; i++) sums[i] = dotWord(sums[i], tile[(w + i) * CREW], x[w + i]);
  }
  return toTotals(sums[0] + sums[1] + sums[2] + sums[3]);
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
    int runSteps = MIN(FEW_STEPS, p.steps - firstStep);
    int end = MIN(first + CREW_WORDS, runSteps * STEP_WORDS);
    fillTile(tile, 1, p, firstRow, firstStep, runSteps, &memory->tables);
    SYNC_LOCAL();
    global const uint *x = p.operand + firstStep * STEP_WORDS;
    // With constant indices, a GPU keeps the totals in registers.
    UNROLL for (int v = 0; v < FEW; v++) {
      if (v < p.vectors) total[v] += dotWords(tile + place, x + v * p.operandPitch, first, end);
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
