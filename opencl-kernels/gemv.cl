// The product with one vector: a team per CREW_ROWS rows. Its crews share out the steps, so that
// 4096 rows alone give a GPU 65536 work-items. Java: JavaProductStages.multiply.

#ifndef PAIRED
// Several sums, because one dot instruction must wait for the one before it.
INLINE void dotStep(global const uint *row, int step, global const uint *operand, int steps,
                    span sums[4]) {
  global const uint *x = operand + (size_t)step * STEP_WORDS;
  span words[STEP_WORDS];
  unpackStep(row, step, words);
  UNROLL for (int w = 0; w < STEP_WORDS; w++) sums[w % 4] = DOT(sums[w % 4], words[w], x[w]);
}
#endif

// A CPU then finds the addresses of several steps at once.
#ifndef PAIRED
#define UNROLLED (LANES > 1 ? 4 : 1)
#else
#define UNROLLED 8
#endif

KERNEL gemv(PRODUCT_PARAMETERS) {
  int crew = MEMBER / CREW, row = get_group_id(0) * CREW_ROWS + MEMBER % CREW;
  global const uint *weights = panels + rowStart(row, rowWords);
  totals total = 0;
  for (int first = crew * RUN_STEPS; first < steps; first += CREWS * RUN_STEPS) {
    span ofRun[SPANS];
    ROLLED for (int s = 0; s < SPANS; s++) {
      span sums[4] = {0, 0, 0, 0};
      ROLLED for (int some = first; some < MIN(steps, first + RUN_STEPS); some += UNROLLED) {
        UNROLL for (int i = 0; i < UNROLLED; i++) {
          int step = (some & (INT_MAX - UNROLLED + 1)) | i;
          if (step < steps) dotStep(weights + s * SPAN, step, operand, steps, sums);
        }
      }
      ofRun[s] = sums[0] + sums[1] + sums[2] + sums[3];
    }
    total += TO_TOTALS(JOINED(ofRun));
  }
  local totals parts[TEAM];
  total = overCrews(total, parts);
  if (crew == 0 && row < rows) FINISH(total, row, 0);
}
