// The product with many vectors. A work-group decodes a run of steps of its rows into a tile, and
// its crews multiply that tile by their vectors, TILE_ROWS x TILE_VECTORS sums in registers at a
// time. It takes p.share vectors, at most MOST_VECTORS. Java: Multiply.

#pragma once
#include "totals.cl"
#include TILE_FILE
#include RUN_FILE

#define RUN_WORDS (RUN_STEPS * STEP_WORDS)
#define MOST_VECTORS (CREWS * ROUNDS * TILE_VECTORS)
#define GEMM_TILE (RUN_STEPS * TILE_STEP_WORDS * TILE_ROWS * CREW)

typedef struct {
#if LANES == 1
  uint tile[GEMM_TILE];
  uint staged[MOST_VECTORS][RUN_WORDS + 1];  // one more, against bank conflicts
#endif
  Tables tables;
} LocalMemory;

// Past the last vector any is read, and the result dropped.
INLINE RunOfLine runOf(Product p, local LocalMemory *memory, int firstVector, int vector, int count,
                       int firstStep) {
#if LANES > 1
  int line = firstVector + (vector < count ? vector : 0);
  return p.operand + line * p.operandPitch + firstStep * STEP_WORDS;
#else
  return memory->staged[vector];
#endif
}

INLINE void multiplyRows(Product p, int workGroup, local LocalMemory *memory) {
#if LANES > 1
  uints tile[GEMM_TILE];
#else
  local uint *tile = memory->tile;
#endif
  openTables(&memory->tables);
  int shares = (p.vectors + p.share - 1) / p.share, tiles = p.workGroups / shares;
  int crew = LOCAL_ID / CREW, place = LOCAL_ID % CREW;
  // Neighbouring work-groups share their rows or, where a tile has just one panel, their vectors.
  int firstVector = (SPAN == 8 ? workGroup / tiles : workGroup % shares) * p.share;
  int firstRow =
      p.top + (SPAN == 8 ? workGroup % tiles : workGroup / shares) * TILE_ROWS * CREW_ROWS;
  int count = MIN(p.share, p.vectors - firstVector);
  int rounds = LANES > 1 ? (count + TILE_VECTORS - 1) / TILE_VECTORS : ROUNDS;
  totals total[ROUNDS][TILE_VECTORS][TILE_ROWS];
  for (int round = 0; round < rounds; round++) {
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
      UNROLL for (int r = 0; r < TILE_ROWS; r++) total[round][v][r] = 0;
    }
  }

  for (int firstStep = 0; firstStep < p.steps; firstStep += RUN_STEPS) {
    int runSteps = MIN(RUN_STEPS, p.steps - firstStep);
    fillTile(tile, TILE_ROWS, p, firstRow, firstStep, runSteps, &memory->tables);
#if LANES == 1
    SHARED_FOR(i, MOST_VECTORS * RUN_WORDS) {
      int vector = i / RUN_WORDS, w = i % RUN_WORDS;
      int at = (firstVector + vector) * p.operandPitch + firstStep * STEP_WORDS + w;
      memory->staged[vector][w] = vector < count && w < runSteps * STEP_WORDS ? p.operand[at] : 0;
    }
#endif
    SYNC_LOCAL();
    for (int round = 0; round < rounds; round++) {
      int own = (round * CREWS + crew) * TILE_VECTORS;
      RunOfLine x[TILE_VECTORS];
      span sums[TILE_VECTORS][TILE_SPANS];
      UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
        x[v] = runOf(p, memory, firstVector, own + v, count, firstStep);
        UNROLL for (int r = 0; r < TILE_SPANS; r++) sums[v][r] = 0;
      }
      multiplyRun((NEAR const span *)tile + place, x, firstStep, runSteps, p.steps, sums);
      UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
        UNROLL for (int r = 0; r < TILE_ROWS; r++) {
          total[round][v][r] += toTotals(JOINED(sums[v] + r * SPANS));
        }
      }
    }
    SYNC_LOCAL();
  }

  // A GPU needs constant indices. A CPU has the totals in memory, and would only compile longer.
#if LANES > 1
  ROLLED for (int vector = 0; vector < count; vector++) {
    UNROLL for (int r = 0; r < TILE_ROWS; r++) {
      totals sum = total[vector / TILE_VECTORS][vector % TILE_VECTORS][r];
      finish(p, sum, firstRow + r * CREW_ROWS, firstVector + vector);
    }
  }
#else
  UNROLL for (int i = 0; i < ROUNDS * TILE_VECTORS * TILE_ROWS; i++) {
    int round = i / TILE_ROWS / TILE_VECTORS, v = i / TILE_ROWS % TILE_VECTORS, r = i % TILE_ROWS;
    int vector = (round * CREWS + crew) * TILE_VECTORS + v, row = firstRow + place + r * CREW_ROWS;
    if (vector < count) finish(p, total[round][v][r], row, firstVector + vector);
  }
#endif
}
