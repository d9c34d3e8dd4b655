// The product of trellis panels with one vector, a work-group per panel. Lanes and work-items share
// out its columns, and each sums all 16 rows. Java: Multiply.

#pragma once
#include "../products/totals.cl"
#include "halves.cl"
#include "levels.cl"

#define STAGED 32  // the strips of the vector that a GPU holds in local memory

// A line that stands twice can be read turned. The gaps keep crews in different banks.
#define TWICE_PITCH (3 * LINE)
#define PARTS_PITCH (LOCAL_SIZE + 1)

typedef struct {
  union {
    uint twice[LANES > 1 ? 1 : STAGED * TWICE_PITCH];
    totals parts[LANES > 1 ? 1 : 8 * PARTS_PITCH];
  } room;
  Tables tables;
} LocalMemory;

INLINE void multiplyRows(Product p, int workGroup, local LocalMemory *memory) {
  local Tables *tables = &memory->tables;
  openTables(tables);
  int row = p.top + workGroup * CREW_ROWS + LOCAL_ID % CREW;
  Panel panel = panelOf(row, p.steps, p.rowWords);
  totals total = 0;
#if LANES > 1
  // A lane sums at most an eighth of a row, which fits in 32 bits at any length.
  uints sums[PANEL];
#if SPAN == 8
  dotPanel(p.panels, panel, p.operand, p.steps, sums);
#else
  uints weights[PANEL];
  UNROLL for (int r = 0; r < PANEL; r++) sums[r] = 0;
  ROLLED for (int strip = 0; strip < p.steps / 2; strip++) {
    decodeStrip(p.panels, panel, strip, 0, tables, weights);
    uints values = LOAD(uint, p.operand + strip * LINE);
    UNROLL for (int r = 0; r < PANEL; r++)
      sums[r] = dotBytes(sums[r], weights[r], turned(values, r));
  }
#endif
  transposeWords(sums, 16);
  UNROLL for (int w = 0; w < LINE; w++) total += toTotals(sums[w]);
#else
  totals sums[PANEL];
  UNROLL for (int r = 0; r < PANEL; r++) sums[r] = 0;
  for (int first = 0; first < p.steps / 2; first += STAGED) {
    int tasks = MIN(STAGED, p.steps / 2 - first) * LINE;
    SHARED_FOR(task, tasks) {
      local uint *x = memory->room.twice + task / LINE * TWICE_PITCH + task % LINE;
      x[0] = x[LINE] = p.operand[first * LINE + task];
    }
    SYNC_LOCAL();
    ROLLED SHARED_FOR(task, tasks) {
      local const uint *x = memory->room.twice + task / LINE * TWICE_PITCH + task % LINE;
      uint weights[PANEL];
      decodeStrip(p.panels, panel, first + task / LINE, task % LINE, tables, weights);
      UNROLL for (int r = 0; r < PANEL; r++) {
        sums[r] = LONG_TOTALS ? sums[r] + toTotals(dotBytes(0, weights[r], x[r]))
                              : dotBytes(sums[r], weights[r], x[r]);
      }
    }
    SYNC_LOCAL();
  }
  // Eight rows at a time: each crew adds up its work-items' sums, then the first crew the crews'.
  local totals *parts = memory->room.parts;
  UNROLL for (int top = 0; top < PANEL; top += 8) {
    UNROLL for (int r = 0; r < 8; r++) parts[r * PARTS_PITCH + LOCAL_ID] = sums[top + r];
    SYNC_LOCAL();
    for (int i = 0; i < CREW && row % PANEL / 8 == top / 8; i++) {
      total += parts[row % 8 * PARTS_PITCH + LOCAL_ID / CREW * CREW + i];
    }
    SYNC_LOCAL();
  }
  total = overCrews(total, parts);
#endif
  if (LOCAL_ID < CREW) finish(p, total, row, 0);
}
