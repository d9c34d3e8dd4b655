// From float vectors to the operands of up to three matrices, a work-group per line.
// Line m * vectors + v is vector v for matrix m. Java: Activate.

#include "line.cl"

KERNEL activate(global const void *data, int offset, int pitch, int type, int vectors, int lines,
                global const int *gains0, global const int *gains1, global const int *gains2,
                global const char *signs, global const int *shuffle, int4 sizes, global int *work,
                global int *spare, int4 slots0, int4 slots1, int4 slots2, int4 biases, int4 limits,
                float4 units, global uint *operand, int operandPitch, global int *factors) {
  local long shared[LOCAL_SIZE];
  local int tile[TILE];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  Lines to = {operand, factors, work, spare, operandPitch, lines};
  OWN_FOR(line, lines) {
    int m = line / vectors;
    Target target = {OF_MATRIX(m, gains0, gains1, gains2),
                     slotsOf(OF_MATRIX(m, slots0, slots1, slots2), ENTRY(m, biases)),
                     ENTRY(m, limits), ENTRY(m, units)};
    Row row = openRow(data, type, rotation.columns, offset + line % vectors * pitch);
    activateLine(row, rotation, target, to, line, shared, tile);
  }
}
