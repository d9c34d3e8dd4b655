// The product with one vector: a work-group per CREW_ROWS rows. Its crews share out the steps, so
// that 4096 rows alone give a GPU 65536 work-items. Java: Multiply.

#pragma once
#include "../products/totals.cl"
#include "host.cl"
#include STEP_FILE

typedef struct {
  totals parts[LOCAL_SIZE];
} LocalMemory;

INLINE void multiplyRows(Product p, int workGroup, local LocalMemory *memory) {
  int crew = LOCAL_ID / CREW, row = p.top + workGroup * CREW_ROWS + LOCAL_ID % CREW;
  global const uint *weights = p.panels + rowStart(row, p.rowWords);
  totals total = 0;
  for (int first = crew * RUN_STEPS; first < p.steps; first += CREWS * RUN_STEPS) {
    span ofRun[SPANS];
    ROLLED for (int s = 0; s < SPANS; s++) {
      span sums[4] = {0, 0, 0, 0};
      int end = MIN(p.steps, first + RUN_STEPS);
      ROLLED for (int some = first; some < end; some += UNROLLED_STEPS) {
        UNROLL for (int i = 0; i < UNROLLED_STEPS; i++) {
          // The test also keeps a compiler from mixing the steps, for which AVX2 lacks registers.
          int step = (some & (INT_MAX - UNROLLED_STEPS + 1)) | i;
          if (step < p.steps) dotStep(weights + s * SPAN, step, p.operand, p.steps, sums);
        }
      }
      ofRun[s] = sums[0] + sums[1] + sums[2] + sums[3];
    }
    total += toTotals(JOINED(ofRun));
  }
  total = overCrews(total, memory->parts);
  if (crew == 0) finish(p, total, row, 0);
}
