// The product of trellis panels with one vector, a team per panel. Lanes and members share out its
// columns, and each sums all 16 rows. Java: TrellisRows.

KERNEL gemv(PRODUCT_PARAMETERS) {
  OPEN_TABLE;
  int row = get_group_id(0) * CREW_ROWS + MEMBER % CREW;
  Panel panel = panelOf(row, steps, rowWords);
  totals total = 0;
#if LANES > 1
  // A lane sums at most an eighth of a row, which fits in 32 bits at any length.
  uints sums[PANEL];
#if BYTE_PAIRS
  dotPanel(panels, panel, operand, steps, sums);
#else
  uints weights[PANEL];
  UNROLL for (int r = 0; r < PANEL; r++) sums[r] = 0;
  ROLLED for (int strip = 0; strip < steps / 2; strip++) {
    decodeStrip(panels, panel, strip, 0, table, weights);
    uints values = LOAD(uint, operand + strip * LINE);
    UNROLL for (int r = 0; r < PANEL; r++)
      sums[r] = dotBytes(sums[r], weights[r], turned(values, r));
  }
#endif
  transposeWords(sums, 16);
  UNROLL for (int w = 0; w < LINE; w++) total += TO_TOTALS(sums[w]);
#else
  totals sums[PANEL];
  UNROLL for (int r = 0; r < PANEL; r++) sums[r] = 0;
  ROLLED TEAM_FOR(task, steps / 2 * LINE) {
    uint weights[PANEL];
    decodeStrip(panels, panel, task / LINE, task % LINE, table, weights);
    UNROLL for (int r = 0; r < PANEL; r++) {
      sums[r] +=
          TO_TOTALS(dotBytes(0, weights[r], operand[task - task % LINE + (task + r) % LINE]));
    }
  }
  // Eight rows at a time: each crew adds up its members' sums, then the first crew the crews'.
  local totals parts[8][TEAM + 1];
  UNROLL for (int top = 0; top < PANEL; top += 8) {
    UNROLL for (int r = 0; r < 8; r++) parts[r][MEMBER] = sums[top + r];
    SYNC_LOCAL();
    for (int i = 0; i < CREW && row % PANEL / 8 == top / 8; i++)
      total += parts[row % 8][MEMBER / CREW * CREW + i];
    SYNC_LOCAL();
  }
  total = overCrews(total, parts[0]);
#endif
  if (MEMBER < CREW && row < rows) FINISH(total, row, 0);
}
