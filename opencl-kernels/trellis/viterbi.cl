// The steps of the Viterbi search, with the states across a work-group's lanes and work-items.
// Java: TrellisViterbi, which explains it.
// Butterfly j leads from states j and j + HALF to 2j and 2j + 1.
// decisions: per 16 ticks, a short for each state. Its bit i is set if the upper forerunner won at
//            tick i of them.

#pragma once
#include "band.cl"
#include "host.cl"

#define STATES (1 << MEMORY)
#define HALF (STATES / 2)
#define VECTORS (STATES / LANES)
#define OWN ((VECTORS / 2 + LOCAL_SIZE - 1) / LOCAL_SIZE)  // vectors of butterflies per work-item
#define REACH (160 << 7)
#define MAX_MISS 1023
#define AHEAD 6  // the ticks by which fetching leads; lines have room for that

// Costs stay in registers only if every index is a constant.
#if OWN <= 8
#define FOR_BUTTERFLIES(own, j) \
  UNROLL for (int own = 0, j = LOCAL_ID; own < OWN; own++, j += LOCAL_SIZE) if (j < VECTORS / 2)
#else
#define FOR_BUTTERFLIES(own, j) \
  _Pragma("unroll 2") for (int own = 0, j = LOCAL_ID; own < OWN; own++, j += LOCAL_SIZE)
#endif

// The tables for rows of the lower rate, then of the higher; offsets in bytes. Java: TrellisMisses.
typedef struct {
  int cellShift, misses, cellBytes;
  int nearest;           // per cell and label, a short: the level, above its plain bits times 2
  int vectors[VECTORS];  // within a cell: the straight and the crossed misses of each
} Kind;

#define OF_KIND(kinds, rich, field) (rich == 0 ? (ints)kinds[0].field : (ints)kinds[1].field)

#define ZIP4(a, b) a, b, a + 1, b + 1, a + 2, b + 2, a + 3, b + 3
#define ZIP8(a, b) ZIP4(a, b), ZIP4(a + 4, b + 4)
#if LANES == 32
#define ZIP(even, odd, from) \
  __builtin_shufflevector(even, odd, ZIP8(from, from + 32), ZIP8(from + 8, from + 40))
#elif LANES == 16 && VECTOR_BITS == 256
// First within each half, and then the halves. As one shuffle, it would compile to twice as much.
INLINE shorts zip(shorts even, shorts odd, int from) {
  shorts low = __builtin_shufflevector(even, odd, ZIP4(0, 16), ZIP4(8, 24));
  shorts high = __builtin_shufflevector(even, odd, ZIP4(4, 20), ZIP4(12, 28));
  __asm__("" : "+x"(low), "+x"(high));
  return from == 0 ? (shorts)(low.lo, high.lo) : (shorts)(low.hi, high.hi);
}
#define ZIP(even, odd, from) zip(even, odd, from)
#elif LANES == 16
#define ZIP(even, odd, from) __builtin_shufflevector(even, odd, ZIP8(from, from + 16))
#else
#define ZIP(even, odd, from) ((from) > 0 ? (odd) : (even))
#endif

// NOTED adds a tick's decisions, and ALIGNED then has the first of `count` ticks in bit 0.
#if LANES == 16 && VECTOR_BITS == 256
// AVX2 has no masked addition, but an average shifts a mask in from the top.
INLINE ushorts shiftedIn(ushorts decided, shorts mask) {
  ushorts average;
  __asm__("vpavgw %2, %1, %0" : "=x"(average) : "x"(decided), "x"(mask));
  return average;
}
#define NOTED(decided, mask, bit) shiftedIn(decided, mask)
#define ALIGNED(decided, count) ((decided) >> (ushorts)(16 - (count)))
#else
#define NOTED(decided, mask, bit) ((mask) ? (decided) + (ushorts)(bit) : (decided))
#define ALIGNED(decided, count) (decided)
#endif

// line: where the misses of this tick's cell are, plus 1 for the higher rate.
INLINE void advance(NEAR const shorts *from, NEAR shorts *to, ushorts decided[OWN][2],
                    ushort bit, global const Kind *kinds, int line) {
  global const int *vectors = kinds[line & 1].vectors;
  global const uchar *misses = (global const uchar *)kinds + (line & ~1);
  FOR_BUTTERFLIES(own, j) {
    shorts straight = *(global const shorts *)(misses + (uint)vectors[2 * j]);
    shorts crossed = *(global const shorts *)(misses + (uint)vectors[2 * j + 1]);
    shorts lower = from[j], upper = from[j + VECTORS / 2], least[2];
    UNROLL for (int odd = 0; odd < 2; odd++) {
      shorts low = lower + (odd ? crossed : straight), high = upper + (odd ? straight : crossed);
      decided[own][odd] = NOTED(decided[own][odd], high < low, bit);
      least[odd] = LEAST(low, high);
    }
    to[2 * j] = ZIP(least[0], least[1], 0);
    to[2 * j + 1] = ZIP(least[0], least[1], (LANES + 1) / 2);
  }
  SYNC_LOCAL();
}

// The table of 256 states lies in a CPU's second-level cache.
INLINE void fetchMisses(global const Kind *kinds, int line) {
  UNROLL for (int at = 0; at < (STATES == 256 ? 2 * STATES : 0); at += 64) {
    PREFETCH((global const uchar *)kinds + (uint)line + at);
  }
}

// Takes `costs` through `count` ticks. Every 16 it takes off state 0's, to fit in shorts.
INLINE void forward(NEAR shorts *costs, NEAR shorts *other, NEAR const int *lines, int count,
                    global const Kind *kinds, global ushort *decisions) {
  for (int first = 0; first < count; first += 16, decisions += STATES) {
    ushorts decided[OWN][2];
    FOR_BUTTERFLIES(own, j) decided[own][0] = decided[own][1] = 0;
    int length = MIN(16, count - first);
    ROLLED for (int i = 0; i + 1 < length; i += 2) {
      fetchMisses(kinds, lines[first + i + AHEAD]);
      fetchMisses(kinds, lines[first + i + AHEAD + 1]);
      advance(costs, other, decided, 1 << i, kinds, lines[first + i]);
      advance(other, costs, decided, 2 << i, kinds, lines[first + i + 1]);
    }
    // Only a ring's own pass can be odd, and its last costs are not needed.
    if (length % 2 != 0) advance(costs, other, decided, 1 << (length - 1), kinds, lines[count - 1]);
    shorts base = LANE(costs[0], 0);
    SYNC_LOCAL();
    FOR_BUTTERFLIES(own, j) {
      shorts even = CONVERT(shorts, ALIGNED(decided[own][0], length));
      shorts odd = CONVERT(shorts, ALIGNED(decided[own][1], length));
      STORE(short, decisions + 2 * j * LANES, ZIP(even, odd, 0));
      STORE(short, decisions + (2 * j + 1) * LANES, ZIP(even, odd, (LANES + 1) / 2));
      costs[2 * j] -= base, costs[2 * j + 1] -= base;
    }
    SYNC();
  }
}

// The window of the tick that led to a state.
INLINE uint windowOf(uint state, uint tick, global const ushort *decisions) {
  uint decided = decisions[tick / 16 * STATES + state];
  return state | (decided >> tick % 16 & 1) << MEMORY;
}

// The state in which the best path across the seam crosses it.
INLINE int crossing(NEAR const shorts *costs, int ticks, global const ushort *decisions) {
  ints best = INT_MAX;
  UNROLL for (int v = 0; v < (LANES > 1 ? VECTORS : 0); v++) {
    best = LEAST(best, CONVERT(ints, costs[v]) * STATES + countFrom(v * LANES));
  }
  int key = INT_MAX;
  for (int i = 0; i < (LANES > 1 ? LANES : STATES); i++) {
    key = MIN(key, LANES > 1 ? LANE(best, i) : LANE(costs[i], 0) * STATES + i);
  }
  uint state = key & (STATES - 1), repeated = 0;
  for (int tick = 2 * SEAM - 1; tick >= SEAM; tick--) state = windowOf(state, tick, decisions) >> 1;
  for (int bit = 0; bit < MEMORY; bit++) repeated |= (state >> bit % ticks & 1) << bit;
  return repeated;
}

// The inputs of a diagonal, from a row on. `group` is its group's first column.
INLINE ints alongDiagonal(global const short *group, int pitch, int diagonal, int row) {
#if LANES > 1
  shorts x = 0, place = CONVERT(shorts, countFrom(diagonal + row) & (GROUP - 1));
  UNROLL for (short c = 0; c < GROUP; c++)
    x = place == c ? LOAD(short, group + c * pitch + row) : x;
  return CONVERT(ints, x);
#else
  return group[(diagonal + row) % GROUP * pitch + row];
#endif
}

// The diagonals from `first` to below `end`, one after the other.
typedef struct {
  Band band;
  int first, end, ticks;
} Ring;

INLINE Ring ringOf(Band band, int firstDiagonal, int diagonals, int number) {
  int first = firstDiagonal + number * band.fold;
  int end = MIN(first + band.fold, firstDiagonal + diagonals);
  Ring ring = {band, first, end, (end - first) * band.rows};
  return ring;
}

// Finds each tick's line, as `advance` takes it, and its choice: where the nearest levels of its
// cell are, times 8, plus its number of plain bits.
// input: position inputFirst + p of row r is at p * pitch + r.
INLINE void findCells(Ring ring, global const short *input, int inputFirst, int pitch,
                      global const Kind *kinds, NEAR int *lines, NEAR int *choices) {
  int quarters = ring.band.quarters;
  for (int diagonal = ring.first; diagonal < ring.end; diagonal++) {
    global const short *group = input + ((diagonal & -GROUP) - inputFirst) * pitch;
    SHARED_FOR(row, ring.band.rows) {
      ints x = alongDiagonal(group, pitch, diagonal, row);
      ints plainBits = BITS_OF(quarters, countFrom(row)) - 1, rich = plainBits + 1 - quarters / 4;
      x = MAX(MIN(x, (ints)(REACH - 1)), (ints)-REACH) + REACH;
      x = POSITION((ints)diagonal, countFrom(row)) < ring.band.kept ? x : (ints)(2 * REACH);
      ints cell = x >> OF_KIND(kinds, rich, cellShift);
      int tick = (diagonal - ring.first) * ring.band.rows + row;
      *(NEAR int_run *)(lines + tick) =
          OF_KIND(kinds, rich, misses) + cell * OF_KIND(kinds, rich, cellBytes) + rich;
      *(NEAR int_run *)(choices + tick) =
          (OF_KIND(kinds, rich, nearest) / 2 + (cell << (8 - plainBits))) << 3 | plainBits;
    }
  }
  SYNC_LOCAL();
}

// The lines of the ticks on both sides of the seam.
INLINE void findSeam(NEAR const int *lines, int ticks, NEAR int *seamLines) {
  for (int i = LOCAL_ID; i < 2 * SEAM; i += LOCAL_SIZE) {
    seamLines[i] = lines[(i + SEAM * (ticks - 1)) % ticks];
  }
}

// Lets paths start in one state, or in any if that is negative.
INLINE void startIn(NEAR shorts *costs, int start) {
  short others = start < 0 ? 0 : MEMORY * MAX_MISS + 1;
  FOR_BUTTERFLIES(own, j) {
    UNROLL for (int odd = 0; odd < 2; odd++) {
      shorts states = CONVERT(shorts, countFrom((2 * j + odd) * LANES));
      costs[2 * j + odd] = states == (shorts)(short)start ? (shorts)0 : (shorts)others;
    }
  }
  SYNC_LOCAL();
}

// The tables that take a window to its level, and where that goes.
typedef struct {
  global const short *nearest;
  global const uchar *labels;  // per window, under all eight generators
  global uchar *codes;
  global short *values;
  int pitch;
} Found;

// `index` is that of the nearest level, times 2, plus the coded bit.
INLINE void storeTick(Found found, uint index, size_t at) {
  int nearest = found.nearest[index / 2];
  found.codes[at] = nearest | (index & 1);
  found.values[at] = nearest >> 8;
}

#define INDEX_OF(window, label, choice) \
  ((((choice) >> 3) + ((label) >> ((choice) & 7))) << 1 | ((window) & 1))
