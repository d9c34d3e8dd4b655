// The product with two to FEW vectors. A team decodes its CREW_ROWS rows into a tile once, a run of
// steps at a time, and its crews share out the tile's words. So a GPU has as many teams as with
// one vector, where gemm would leave most of it idle. Java: JavaProductStages.multiply.

#if !BYTE_PAIRS  // there, gemm's register tile is no larger

#define FEW 8
#define CREW_WORDS (LANES > 1 ? RUN_STEPS * STEP_WORDS : 16)
#define FEW_STEPS (CREWS * CREW_WORDS / STEP_WORDS)

KERNEL few(PRODUCT_PARAMETERS) {
  TILE_SPACE uints tile[CREWS * CREW_WORDS * CREW];
  local totals parts[TEAM];
  OPEN_TABLE;
  int firstRow = get_group_id(0) * CREW_ROWS, member = MEMBER % CREW,
      first = MEMBER / CREW * CREW_WORDS;
  totals total[FEW];
  UNROLL for (int v = 0; v < FEW; v++) total[v] = 0;
  for (int firstStep = 0; firstStep < steps; firstStep += FEW_STEPS) {
    int runSteps = MIN(FEW_STEPS, steps - firstStep),
        end = MIN(first + CREW_WORDS, runSteps * STEP_WORDS);
    fillTile(tile, 1, panels, rows, steps, rowWords, firstRow, firstStep, runSteps, table);
    SYNC_LOCAL();
#if LANES > 1
    ROLLED for (int v = 0; v < vectors; v++) {
#else
    UNROLL for (int v = 0; v < FEW; v++) {
#endif
      global const uint *x = operand + v * operandPitch(steps) + firstStep * STEP_WORDS;
      // Several sums, because one dot instruction must wait for the one before it.
      uints sums[4] = {0, 0, 0, 0};
      ROLLED for (int w = first; w < end && v < vectors; w += 4) {
        UNROLL for (int i = 0; i < 4; i++)
          sums[i] = DOT(sums[i], tile[(w + i) * CREW + member], x[w + i]);
      }
      total[v] += TO_TOTALS(sums[0] + sums[1] + sums[2] + sums[3]);
    }
    SYNC_LOCAL();
  }
  ROLLED for (int v = 0; v < vectors; v++) {
    // Picked with constant indices, so that a GPU keeps the totals in registers.
    totals picked = 0;
    UNROLL for (int other = 0; other < FEW; other++) picked |= total[other] & (totals)-(other == v);
    picked = overCrews(picked, parts);
    if (MEMBER < CREW && firstRow + member < rows) FINISH(picked, firstRow + member, v);
  }
}

#endif
