// The product with a few vectors: a team per vector and CREW_ROWS rows. Its crews share out the
// steps, so that 4096 rows alone give a GPU 65536 work-items. Java: JavaProductStages.multiply.

KERNEL gemv(PRODUCT_PARAMETERS) {
  int vector = get_group_id(0) % vectors, crew = MEMBER / CREW;
  int row = get_group_id(0) / vectors * CREW_ROWS + MEMBER % CREW;
  global const uint *weights = panels + rowStart(row, rowWords);
  global const uint *x = operand + vector * operandPitch(steps);
  totals total = 0;
  for (int first = crew * RUN_STEPS; first < steps; first += CREWS * RUN_STEPS) {
    // Several sums, because one dot instruction must wait for the one before it.
    uints sums[4] = {0, 0, 0, 0};
    ROLLED for (int step = first; step < MIN(steps, first + RUN_STEPS); step++) {
      global const uint *values = x + (size_t)step * STEP_WORDS;
      uints words[STEP_WORDS];
      unpackStep(weights, step, words);
      UNROLL for (int w = 0; w < STEP_WORDS; w++) {
        sums[w % 4] = DOT(sums[w % 4], words[w], values[w]);
      }
    }
    total += TO_TOTALS(sums[0] + sums[1] + sums[2] + sums[3]);
  }
  local totals parts[TEAM];
  total = overCrews(total, parts);
  if (crew == 0 && row < rows) FINISH(total, row, vector);
}
