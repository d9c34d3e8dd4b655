// From one float vector to its line of an operand, by one work-group. Java: Activate.

#pragma once
#include "../rows/rotate.cl"
#include "operand.cl"

// What one matrix asks of a vector.
typedef struct {
  global const int *gains;
  Slots slots;
  int limit;
  float unit;
} Target;

// The operand, and the work-group's own two rows to work in.
typedef struct {
  global uint *values;
  global int *factors, *work, *spare;
  int pitch, lines;
} Lines;

INLINE void activateLine(Row row, Rotation rotation, Target target, Lines to, int line,
                         local long *shared, local int *tile) {
  int kept = target.slots.kept, own = get_group_id(0) * pitchOf(row.columns);
  row = centreRow(row, true, to.work + own, shared);
  int code = normaliseRow(row, target.gains, to.work + own, shared);
  global int *x = rotateRow(to.work + own, to.spare + own, rotation, tile);
  int divisor = divisorOf(x, kept, target.limit, shared);
  SHARED_FOR(j, kept) STORE(int, x + j, scale(LOAD(int, x + j), (1 << 30) / divisor, 30));
  fillLine(x, target.slots, to.values + line * to.pitch);
  if (LOCAL_ID == 0) {
    int3 statistics = (int3)(row.exponent, row.mean, code);
    storeFactor(statistics, divisor, target.unit, row.columns, to.lines, line, to.factors);
  }
}
