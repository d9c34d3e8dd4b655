// One matrix's share of a product, and how its dot products stay exact. Java: Multiply.
// Sums of a run of steps fit in 32 bits. Totals that are not LONG_TOTALS wrap around on the way,
// and are right at the end.

#pragma once
#include "../rows/factor.cl"
#include "panels.cl"
#include "slots.cl"

// 128 products of the largest shorts, or 512 of bytes; local memory holds 128 bytes of a row.
#define RUN_STEPS (LANES > 1 ? (IN_SHORTS ? 4 : 16) : 32 / STEP_WORDS)

// A crew spans this many rows with its lanes and work-items. A work-group is one crew or several.
#define CREW_ROWS (CREW * LANES)
#define CREWS (LOCAL_SIZE / CREW)

#define TILE_SPANS (TILE_ROWS * SPANS)

// Rows from `first` to below `end` are wanted, and work starts at `top`, in the panel of the first.
// The product of row r and vector v goes to out[v * outPitch + r - first].
typedef struct {
  global const uint *panels;
  global const int *rowFactors;
  int rows, top, first, end, columns, steps, rowWords;
  global const uint *operand;
  global const int *lineFactors;
  int operandPitch, lines, vectors;
  global float *out;
  int outPitch, workGroups, share;
} Product;

#if LONG_TOTALS
typedef longs totals;
INLINE totals toTotals(uints sum) { return CONVERT(longs, AS_INTS(sum)); }
#else
typedef uints totals;
INLINE totals toTotals(uints sum) { return sum; }
#endif

INLINE span dotWord(span sum, span weights, span x) {
  return IN_SHORTS ? dotShorts(sum, weights, x) : dotBytes(sum, weights, x);
}

// Adds up the totals of all crews, for the work-items of the first.
INLINE totals overCrews(totals total, local totals *parts) {
#if CREWS > 1
  parts[LOCAL_ID] = total;
  SYNC_LOCAL();
  for (int other = 1; other < CREWS && LOCAL_ID < CREW; other++)
    total += parts[LOCAL_ID + other * CREW];
  SYNC_LOCAL();
#endif
  return total;
}

// Takes the totals of the rows from `row` on to floats, and stores those that are wanted.
INLINE void finish(Product p, totals total, int row, int vector) {
  if (row >= p.end) return;
  int bias = IN_SHORTS ? 0 : WEIGHT_BIAS;
  int sum = bias == 0 ? 0 : p.operand[vector * p.operandPitch + sumAt(p.steps)];
#if LONG_TOTALS
  floats dot = longToFloat(total - (long)bias * sum);
#else
  floats dot = CONVERT(floats, AS_INTS(total - bias * (uint)sum));
#endif
  Factor ofRows = factorOfLanes(p.rowFactors, p.rows, row);
  floats values = product(ofRows, factorOfRow(p.lineFactors, p.lines, vector), dot, p.columns);
  int at = vector * p.outPitch + row - p.first;
  if (row >= p.first && row + LANES <= p.end) {
    STORE(float, p.out + at, values);
  } else {
    ROLLED for (int lane = MAX(0, p.first - row); lane < MIN(LANES, p.end - row); lane++) {
      p.out[at + lane] = LANE(values, lane);
    }
  }
}
