// How a vector lies in the operand of a product. Java: Slots.
//
// A line of the operand is its slots, 32 per step, in the order in which a layout decodes its
// weights. For bytes there follow 16 words with the sum of the values, which also keep the lines
// out of each other's cache sets; and then, with spans of 8 words, the sums of groups.

#pragma once
#include "../common/lanes.cl"
#include "host.cl"

#define NOWHERE INT_MAX  // the position of a slot that only pads its step

// The words for each step, from the sums S0 and S1 of the values in each group's two blocks.
#define GROUP_SUM_WORDS 4
#define OF_FIRST 0     // S0
#define OF_SECOND 1    // S1 - 256 * S0
#define BIASED_ONCE 2  // -bias * (S0 + S1)
#define BIASED_THRICE 3

typedef struct {
  int order, kept, groups, steps, bias;
} Slots;

INLINE Slots slotsOf(int4 shape, int bias) {
  Slots slots = {shape.x, shape.y, shape.z, shape.w, bias};
  return slots;
}

INLINE bool holdsShorts(int order) { return order == ROW_ORDER || order == GROUPS_IN_SHORTS; }

INLINE int sumAt(int steps) { return 8 * steps; }

INLINE int groupSumsAt(int steps) { return sumAt(steps) + 16; }

// Which position of the rotated row a slot holds. A step of GROUPS is two groups of two blocks of
// eight. A strip is two steps, and byte j of its word i is its position 16j + i.
INLINE int positionOf(int order, int slot, int groups) {
  if (order == ROW_ORDER) return slot;
  if (order == STRIPS_IN_BYTES) return (slot & -64) | (slot & 3) << 4 | (slot >> 2 & 15);
  bool shorts = order == GROUPS_IN_SHORTS;
  int g = slot / 32 * 2 + (shorts ? slot & 1 : slot >> 1 & 1);
  int c = shorts ? slot >> 1 & 15 : (slot & 1) * 8 + (slot >> 2 & 7);
  return g < groups ? c * groups + g : NOWHERE;
}

// One launch serves up to three matrices, and a vector of arguments has an entry for each.
#define OF_MATRIX(matrix, first, second, third) \
  ((matrix) == 0 ? (first) : (matrix) == 1 ? (second) : (third))
// A sum, since compilers make an index of a choice, and a GPU cannot index its registers.
#define ENTRY(matrix, all) \
  ((all).x * ((matrix) == 0) + (all).y * ((matrix) == 1) + (all).z * ((matrix) == 2))
