// The Viterbi search, a work-group per ring. Java: SearchRings.

#include "viterbi.cl"

#if LANES > 1

typedef int16 Sixteen __attribute__((aligned(4)));

// The bits of the path through up to 16 ticks. Tick i has its window from bit 15 - i on.
INLINE uint pathThrough(uint state, global const ushort *decided, int length) {
  uint path = state << (16 - length);
  UNROLL for (int i = 15; i >= 0; i--) {
    if (i >= length) continue;
    uint upper = decided[state] >> i & 1;
    state = state >> 1 | upper << (MEMORY - 1);
    // A state holds the last eight decisions or more.
    if (i % 8 == 0) path |= state << (16 - i);
  }
  return path;
}

INLINE void walkBack(Ring ring, uint state, global const ushort *decisions, const int *choices,
                     Found found, ushort *block, int *indices) {
  int taps[MEMORY + 1];
  UNROLL for (int age = 0; age <= MEMORY; age++) taps[age] = found.labels[1 << age];
  ROLLED for (int first = (ring.ticks - 1) & -16; first >= 0; first -= 16) {
    global const ushort *decided = decisions + first / 16 * STATES;
    UNROLL for (int i = 0; i < 8; i++) PREFETCH(decided - 2 * STATES + 32 * i);
    uint path = first + 16 <= ring.ticks ? pathThrough(state, decided, 16)
                                         : pathThrough(state, decided, ring.ticks - first);
    state = path >> 16;
    int16 windows = (int16)path >> (int16)(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    int16 labels = 0;
    UNROLL for (int age = 0; age <= MEMORY; age++) {
      labels = (windows & 1 << age) != 0 ? labels ^ taps[age] : labels;
    }
    *(Sixteen *)(indices + first) = INDEX_OF(windows, labels, *(const Sixteen *)(choices + first));
  }
  // Every sixteenth tick of a diagonal lies in the same column.
  size_t rows = ring.band.rows;
  for (int diagonal = ring.first; diagonal < ring.end; diagonal++, indices += rows) {
    ROLLED for (int top = 0; top < MIN(GROUP, rows); top++) {
      size_t column = POSITION(diagonal, top) * found.pitch;
      for (size_t row = top; row < rows; row += GROUP) storeTick(found, indices[row], column + row);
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
      uint window = state | (block[state] >> i & 1) << MEMORY;
      windows[first + i] = window;
      state = window >> 1;
    }
    SYNC_LOCAL();
  }
  SHARED_FOR(tick, ring.ticks) {
    int rows = ring.band.rows, row = tick % rows;
    int at = POSITION(ring.first + tick / rows, row) * found.pitch + row;
    storeTick(found, INDEX_OF(windows[tick], found.labels[windows[tick]], choices[tick]), at);
  }
}

#endif

// table: the 256 levels, then the labels.
KERNEL search(int4 shape, int bands, int firstDiagonal, int diagonals, global const short *input,
              int inputFirst, int pitch, global const Kind *kinds, global const uchar *table,
              global ushort *decisions, int ringShorts, global uchar *codes, global short *values) {
  NEAR shorts costs[VECTORS], other[VECTORS];
  NEAR int lines[MAX_ROWS + LANES + AHEAD], choices[MAX_ROWS + LANES];
  NEAR int seamLines[2 * SEAM + AHEAD], start;
  Band band = bandOf(shape);
  int rings = (diagonals + band.fold - 1) / band.fold;
  decisions += get_group_id(0) * ringShorts;
  OWN_FOR(number, bands * rings) {
    int top = number / rings * band.rows;
    Found found = {(global const short *)kinds, table + 256, codes + top, values + top,
                   bands * band.rows};
    Ring ring = ringOf(band, firstDiagonal, diagonals, number % rings);
    findCells(ring, input + top, inputFirst, pitch, kinds, lines, choices);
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
