// The product with one vector: a team per CREW_ROWS rows. Its crews share out the steps, so that
// 4096 rows alone give a GPU 65536 work-items. Java: JavaProductStages.multiply.

#ifndef HAS_DOT_STEP
// Several sums, because one dot instruction must wait for the one before it.
INLINE void dotStep(global const uint *row, int step, global const uint *x, uints sums[4]) {
  uints words[STEP_WORDS];
  unpackStep(row, step, words);
  UNROLL for (int w = 0; w < STEP_WORDS; w++) sums[w % 4] = DOT(sums[w % 4], words[w], x[w]);
}
#endif

// A CPU then finds the addresses of several steps at once.
#define UNROLLED (LANES > 1 ? 4 : 1)

KERNEL gemv(PRODUCT_PARAMETERS) {
  int crew = MEMBER / CREW, row = get_group_id(0) * CREW_ROWS + MEMBER % CREW;
  global const uint *weights = panels + rowStart(row, rowWords);
  totals total = 0;
  for (int first = crew * RUN_STEPS; first < steps; first += CREWS * RUN_STEPS) {
    uints sums[4] = {0, 0, 0, 0};
    ROLLED for (int some = first; some < MIN(steps, first + RUN_STEPS); some += UNROLLED) {
      UNROLL for (int i = 0; i < UNROLLED; i++) {
        int step = (some & (INT_MAX - UNROLLED + 1)) | i;
        if (step < steps) dotStep(weights, step, operand + (size_t)step * STEP_WORDS, sums);
      }
    }
    total += TO_TOTALS(sums[0] + sums[1] + sums[2] + sums[3]);
  }
  local totals parts[TEAM];
  total = overCrews(total, parts);
  if (crew == 0 && row < rows) FINISH(total, row, 0);
}
