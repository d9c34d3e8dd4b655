// How gemv and gemm keep a dot product exact. Sums of a run of steps fit in 32 bits. Totals are
// longs if the host defines LONG_TOTALS; else they wrap around on the way and are right at the end.

#define DOT(sum, weights, x) (WIDE ? dotShorts(sum, weights, x) : dotBytes(sum, weights, x))

// 128 products of the largest shorts, or 512 of bytes; local memory holds 128 bytes of a row.
#define RUN_STEPS (LANES > 1 ? (WIDE ? 4 : 16) : 32 / STEP_WORDS)

// A team spans this many rows with its lanes and members; the rest of it forms further crews.
#define CREW (LANES > 1 ? 1 : MIN(TEAM, PANEL))
#define CREWS (TEAM / CREW)
#define CREW_ROWS (CREW * LANES)

#if LONG_TOTALS
typedef longs totals;
#define TO_TOTALS(sum) CONVERT(longs, AS_INTS(sum))
#else
typedef uints totals;
#define TO_TOTALS(sum) (sum)
#endif

// Adds up the totals of all crews, for the members of the first.
INLINE totals overCrews(totals total, local totals *parts) {
#if CREWS > 1
  parts[MEMBER] = total;
  SYNC_LOCAL();
  for (int other = 1; other < CREWS && MEMBER < CREW; other++)
    total += parts[MEMBER + other * CREW];
  SYNC_LOCAL();
#endif
  return total;
}

#if LANES > 1
#define TILE_SPACE private  // the first-level cache
#else
#define TILE_SPACE local
#endif
#ifndef PAIRED
#define TILE_WORDS STEP_WORDS  // per step of a row
#endif
#define TILE_PARAMETERS                                                               \
  TILE_SPACE uints *tile, int height, global const uint *panels, int rows, int steps, \
      int rowWords, int firstRow, int firstStep, int runSteps

#define PRODUCT_PARAMETERS                                                                       \
  global const uint *panels, global const int *rowFactors, int rows, int columns, int steps,     \
      int rowWords, global const uint *operand, global const int *vectorFactors, int vectors, \
      global float *out
#define FINISH(total, row, vector) \
  finish(total, row, vector, rowFactors, rows, columns, steps, operand, vectorFactors, vectors, out)

INLINE void finish(totals total, int row, int vector, global const int *rowFactors, int rows,
                   int columns, int steps, global const uint *operand,
                   global const int *vectorFactors, int vectors, global float *out) {
  int sum =
      WIDE ? 0 : WEIGHT_BIAS == 0 ? 0 : operand[vector * operandPitch(steps) + steps * STEP_WORDS];
#if LONG_TOTALS
  floats dot = longToFloat(total - (long)WEIGHT_BIAS * sum);
#else
  floats dot = CONVERT(floats, AS_INTS(total - WEIGHT_BIAS * (uint)sum));
#endif
  Factor ofRows = factorOfLanes(rowFactors, rows, row);
  Factor ofVector = factorOfRow(vectorFactors, vectors, vector);
  STORE_SOME(float, out + vector * rows + row, product(ofRows, ofVector, dot, columns), rows - row);
}
