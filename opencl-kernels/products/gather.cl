// From the planes of coded vectors to an operand, a work-group per line. Java: Gather.

#include "../rows/planes.cl"
#include "operand.cl"

// The slots keep only the positions that both the vectors and the matrix have.
KERNEL gather(global const short *values, int4 shape, global int *work, int4 slotsShape, int bias,
              global uint *operand, int operandPitch) {
  Planes planes = planesOf(shape);
  Slots slots = slotsOf(slotsShape, bias);
  global int *x = work + get_group_id(0) * pitchOf(slots.kept);
  OWN_FOR(line, planes.rows) {
    loadPositions(values, planes, line, slots.kept, 0, x, slots.kept);
    fillLine(x, slots, operand + line * operandPitch);
  }
}
