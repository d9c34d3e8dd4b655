// The product with many vectors. A team decodes a run of steps of its rows into a tile once, and
// its crews multiply that tile by all their vectors, TILE_ROWS x TILE_VECTORS sums in registers at
// a time. Java: JavaProductStages.multiply.
// The host defines TILE_ROWS (in units of CREW_ROWS), TILE_VECTORS and ROUNDS, the most register
// tiles that a crew works through.

#define RUN_WORDS (RUN_STEPS * STEP_WORDS)
#define TEAM_VECTORS (CREWS * ROUNDS * TILE_VECTORS)

#if LANES > 1
#define OPERAND(vector, w) x[vector][firstStep * STEP_WORDS + (w)]
#else
#define OPERAND(vector, w) staged[own + (vector)][w]
#endif

// Each team takes `share` vectors, at most TEAM_VECTORS.
KERNEL gemm(PRODUCT_PARAMETERS, int share) {
  TILE_SPACE uints tile[RUN_STEPS * TILE_WORDS * TILE_ROWS * CREW];
#if LANES == 1
  local uint staged[TEAM_VECTORS][RUN_WORDS + 1];  // one more, against bank conflicts
#endif
  OPEN_TABLE;
  int shares = (vectors + share - 1) / share, crew = MEMBER / CREW, member = MEMBER % CREW;
  // Neighbouring teams share their rows or, where a tile has just one panel, their vectors.
  int team = get_group_id(0), tiles = get_num_groups(0) / shares;
  int firstVector = (BYTE_PAIRS ? team / tiles : team % shares) * share;
  int firstRow = (BYTE_PAIRS ? team % tiles : team / shares) * TILE_ROWS * CREW_ROWS + member;
  int count = MIN(share, vectors - firstVector);
  int rounds = LANES > 1 ? (count + TILE_VECTORS - 1) / TILE_VECTORS : ROUNDS;
  totals total[ROUNDS][TILE_VECTORS][TILE_ROWS];
  for (int round = 0; round < rounds; round++) {
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
      UNROLL for (int r = 0; r < TILE_ROWS; r++) total[round][v][r] = 0;
    }
  }

  for (int firstStep = 0; firstStep < steps; firstStep += RUN_STEPS) {
    int runSteps = MIN(RUN_STEPS, steps - firstStep);
    fillTile(tile, TILE_ROWS, panels, rows, steps, rowWords, firstRow - member, firstStep,
             runSteps, table);
#if LANES == 1
    TEAM_FOR(i, TEAM_VECTORS * RUN_WORDS) {
      int vector = i / RUN_WORDS, w = i % RUN_WORDS;
      int at = (firstVector + vector) * operandPitch(steps) + firstStep * STEP_WORDS + w;
      staged[vector][w] = vector < count && w < runSteps * STEP_WORDS ? operand[at] : 0;
    }
#endif
    SYNC_LOCAL();
    for (int round = 0; round < rounds; round++) {
      int own = (round * CREWS + crew) * TILE_VECTORS;
      // Past the last vector the first is read again, and the result dropped.
      global const uint *x[TILE_VECTORS];
      span sums[TILE_VECTORS][TILE_SPANS];
      UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
        x[v] = operand + (firstVector + (own + v < count ? own + v : 0)) * operandPitch(steps);
        UNROLL for (int r = 0; r < TILE_SPANS; r++) sums[v][r] = 0;
      }
      TILE_SPACE const span *weights = (TILE_SPACE const span *)tile;
#ifdef PAIRED
      multiplyRun(weights, x, firstStep, runSteps, steps, sums);
#else
      _Pragma("unroll 2") for (int w = 0; w < runSteps * STEP_WORDS; w++) {
        UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
          span word = OPERAND(v, w);
          UNROLL for (int r = 0; r < TILE_SPANS; r++) {
            sums[v][r] = DOT(sums[v][r], weights[(w * TILE_SPANS + r) * CREW + member], word);
          }
        }
      }
#endif
      UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
        UNROLL for (int r = 0; r < TILE_ROWS; r++) {
          total[round][v][r] += TO_TOTALS(JOINED(sums[v] + r * SPANS));
        }
      }
    }
    SYNC_LOCAL();
  }

  for (int round = 0; round < rounds; round++) {
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
      int vector = (round * CREWS + crew) * TILE_VECTORS + v;
      UNROLL for (int r = 0; r < TILE_ROWS; r++) {
        int row = firstRow + r * CREW_ROWS;
        if (vector < count && row < rows) FINISH(total[round][v][r], row, firstVector + vector);
      }
    }
  }
}
