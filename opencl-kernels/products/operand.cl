// Writes a line of the operand, as slots.cl describes it, and its factor. Java: Activate.

#pragma once
#include "../common/dot.cl"
#include "../rows/normalise.cl"
#include "slots.cl"

INLINE void storeSlot(global uint *line, int order, int slot, int value) {
  if (holdsShorts(order)) {
    ((global short *)line)[slot] = value;
  } else {
    ((global char *)line)[slot] = value;
  }
}

#if LANES > 1

INLINE void fillShorts(global const int *x, Slots slots, int order, global uint *line) {
  for (int step = 0; step < slots.steps; step++) {
    UNROLL for (int slot = 0; slot < 32; slot++) {
      int position = positionOf(order, 32 * step + slot, slots.groups);
      storeSlot(line, order, 32 * step + slot, position < slots.kept ? x[position] : 0);
    }
  }
}

// Stores the words of two steps, and adds their values to the sums where those are needed.
INLINE uints storeTwoSteps(global uint *line, int step, uints words, uints sums) {
  STORE(uint, line + 8 * step, words);
  return WEIGHT_BIAS == 0 ? sums : dotLanes(sums, 0x01010101u, words);
}

INLINE uints fillStrips(global const int *x, Slots slots, global uint *line) {
  uints sums = 0;
  for (int step = 0; step < slots.steps; step += 2) {
    uints words = 0;
    UNROLL for (int byte = 0; byte < 4; byte++) {
      int first = 32 * step + 16 * byte;
      ints values = countFrom(first) < slots.kept ? LOAD(int, x + first) & 255 : (ints)0;
      words |= AS_UINTS(values) << 8 * byte;
    }
    sums = storeTwoSteps(line, step, words, sums);
  }
  return sums;
}

INLINE uints fillGroups(global const int *x, Slots slots, global uint *line) {
  uints sums = 0;
  for (int step = 0; step < slots.steps; step += 16) {
    uints words[8];
    UNROLL for (int c = 0; c < 8; c++) {
      ushorts pairs[2] = {0, 0};
      UNROLL for (int i = 0; i < 4; i++) {
        int g = 2 * step + i / 2 * LANES, first = (c + i % 2 * 8) * slots.groups + g;
        int count = MIN(slots.groups - g, slots.kept - first);
        ints values = countFrom(0) < count ? LOAD(int, x + first) & 255 : (ints)0;
        pairs[i / 2] |= CONVERT(ushorts, values << i % 2 * 8);
      }
      words[c] = (uints)(AS(uint8, pairs[0]), AS(uint8, pairs[1]));
    }
    transposeWords(words, 8);
    // Half a vector may run past the last step: zeros, which land on the room for the sum.
    UNROLL for (int i = 0; i < 8; i++) {
      if (step + 2 * i < slots.steps) sums = storeTwoSteps(line, step + 2 * i, words[i], sums);
    }
  }
  return sums;
}

INLINE void sumGroups(Slots slots, global uint *line) {
#if SPAN == 8
  for (int step = 0; step < slots.steps; step++) {
    span x = LOAD_SPAN(line + 8 * step);
    ushort16 first = AS(ushort16, dotPairs(0x00010001u, x));
    ushort16 second = AS(ushort16, dotPairs(0x01000100u, x));
    ushort8 a = first.lo + first.hi, b = second.lo + second.hi;
    ushort8 two = (ushort8)(a.lo, b.lo) + (ushort8)(a.hi, b.hi);
    ushort2 s0 = two.s01 + two.s23, s1 = two.s45 + two.s67, both = (s0 + s1) * (ushort)-slots.bias;
    uint4 words = as_uint4((ushort8)(s0, s1 - s0 * (ushort)256, both, both * (ushort)3));
    vstore4(words, step, line + groupSumsAt(slots.steps));
  }
#endif
}

#endif

// Takes the first slots.kept of x, which are small enough.
INLINE void fillLine(global const int *x, Slots slots, global uint *line) {
#if LANES > 1
  if (slots.order == ROW_ORDER) {
    fillShorts(x, slots, ROW_ORDER, line);
  } else if (slots.order == GROUPS_IN_SHORTS) {
    fillShorts(x, slots, GROUPS_IN_SHORTS, line);
  } else {
    bool strips = slots.order == STRIPS_IN_BYTES;
    uints sums = strips ? fillStrips(x, slots, line) : fillGroups(x, slots, line);
    uint sum = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++) sum += sums[lane];
    line[sumAt(slots.steps)] = sum;
    if (!strips) sumGroups(slots, line);
  }
#else
  SYNC();
  SHARED_FOR(slot, 32 * slots.steps) {
    int position = positionOf(slots.order, slot, slots.groups);
    storeSlot(line, slots.order, slot, position < slots.kept ? x[position] : 0);
  }
#endif
}

// What the first `kept` of x are divided by, so that none exceeds the limit.
INLINE int divisorOf(global const int *x, int kept, int limit, local long *shared) {
  ints peak = 1;
  SHARED_FOR(j, kept) {
    ints value = countFrom(j) < kept ? LOAD(int, x + j) : (ints)0;
    peak = MAX(peak, ABS(value));
  }
  return (workGroupMax(peak, shared) + limit - 1) / limit;
}

// `statistics` are the vector's largest exponent field, its mean and its scale code.
INLINE void storeFactor(int3 statistics, int divisor, float unit, int columns, int lines, int line,
                        global int *factors) {
  int exponent = statistics.x - 127, code = statistics.z;
  int power = (code >> 7) - SCALE_BIAS - exponent - unitBits(columns);
  float size = code == 0 ? 0.0f : (float)(128 + (code & 127)) * (float)divisor * unit;
  factors[line] = LANE(AS_INTS(timesPowerOfTwo(size, power, FLOAT_INFINITY)), 0);
  factors[factorStride(lines) + line] = as_int((float)statistics.y * 0x1p-23f);
  factors[2 * factorStride(lines) + line] = statistics.x == 255 ? NOT_FINITE : exponent;
}
