// The Viterbi search, a work-group per ring. Java: SearchRings.

#include "viterbi.cl"

#if LANES > 1

// Each tick back waits for the decision of the one after it, but only for one bit of its place.
INLINE void walkBack(Ring ring, uint state, global const ushort *decisions, const int *choices,
                     Found found, ushort *block, int *windows) {
  uint place = placeOf(state), tick = ring.ticks - 1;
  for (int diagonal = ring.end - 1; diagonal >= ring.first; diagonal--) {
    for (int row = ring.band.rows - 1; row >= 0; row--, tick--) {
      uint upper = (decisions + tick / 16 * STATES)[place] >> tick % 16 & 1;
      uint window = state | upper << MEMORY;
      place = placeOf(state >> 1) | upper * (HALF / 2);
      state = window >> 1;
      storeTick(found, window, choices[tick], POSITION(diagonal, row) * ring.band.rows + row);
    }
  }
}

#else

// One work-item walks, through blocks that all have fetched for it. Then all store the ticks.
INLINE void walkBack(Ring ring, uint state, global const ushort *decisions,
                     local const int *choices, Found found, local ushort *block,
                     local int *windows) {
  for (int first = (ring.ticks - 1) & -16; first >= 0; first -= 16) {
    SHARED_FOR(i, STATES) block[i] = decisions[first / 16 * STATES + i];
    SYNC_LOCAL();
    for (int i = MIN(15, ring.ticks - 1 - first); i >= 0 && LOCAL_ID == 0; i--) {
      uint window = state | (block[placeOf(state)] >> i & 1) << MEMORY;
      windows[first + i] = window;
      state = window >> 1;
    }
    SYNC_LOCAL();
  }
  SHARED_FOR(tick, ring.ticks) {
    int rows = ring.band.rows, row = tick % rows;
    int at = POSITION(ring.first + tick / rows, row) * rows + row;
    storeTick(found, windows[tick], choices[tick], at);
  }
}

#endif

// table: the 256 levels, then the labels.
KERNEL search(int4 shape, int firstDiagonal, int diagonals, global const short *input,
              int inputFirst, int pitch, global const Kind *kinds, global const uchar *table,
              global ushort *decisions, int ringShorts, global uchar *codes, global short *values) {
  NEAR shorts costs[VECTORS], other[VECTORS];
  NEAR int lines[MAX_ROWS + LANES], choices[MAX_ROWS + LANES], seamLines[2 * SEAM], start;
  Band band = bandOf(shape);
  Found found = {(global const short *)kinds, table + 256, codes, values};
  decisions += get_group_id(0) * ringShorts;
  OWN_FOR(number, (diagonals + band.fold - 1) / band.fold) {
    Ring ring = ringOf(band, firstDiagonal, diagonals, number);
    findCells(ring, input, inputFirst, pitch, kinds, lines, choices);
    findSeam(lines, ring.ticks, seamLines);
    startIn(costs, -1);
    forward(costs, other, seamLines, 2 * SEAM, kinds, decisions);
    if (LOCAL_ID == 0) start = crossing(costs, ring.ticks, decisions);
    SYNC();
    startIn(costs, start);
    forward(costs, other, lines, ring.ticks, kinds, decisions);
    walkBack(ring, start, decisions, choices, found, (NEAR ushort *)other, lines);
  }
}
