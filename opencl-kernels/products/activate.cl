// From float vectors to the operands of up to three matrices, a work-group per line.
// Line m * vectors + v is vector v for matrix m. Java: Activate.

#include "../rows/rotate.cl"
#include "operand.cl"

KERNEL activate(global const void *data, int offset, int pitch, int type, int vectors, int lines,
                global const int *gains0, global const int *gains1, global const int *gains2,
                global const char *signs, global const int *shuffle, int4 sizes, global int *work,
                global int *spare, int4 slots0, int4 slots1, int4 slots2, int4 biases, int4 limits,
                float4 units, global uint *operand, int operandPitch, global int *factors) {
  local long shared[LOCAL_SIZE];
  local int tile[TILE];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  int columns = rotation.columns;
  work += get_group_id(0) * pitchOf(columns);
  spare += get_group_id(0) * pitchOf(columns);
  OWN_FOR(line, lines) {
    int m = line / vectors;
    Slots slots = slotsOf(OF_MATRIX(m, slots0, slots1, slots2), ENTRY(m, biases));
    Row row = openRow(data, type, columns, offset + line % vectors * pitch);
    row = centreRow(row, true, work, shared);
    int code = normaliseRow(row, OF_MATRIX(m, gains0, gains1, gains2), work, shared);
    global int *x = rotateRow(work, spare, rotation, tile);
    int divisor = divisorOf(x, slots.kept, ENTRY(m, limits), shared);
    SHARED_FOR(j, slots.kept) STORE(int, x + j, scale(LOAD(int, x + j), (1 << 30) / divisor, 30));
    fillLine(x, slots, operand + line * operandPitch);
    if (LOCAL_ID == 0) {
      int3 statistics = (int3)(row.exponent, row.mean, code);
      storeFactor(statistics, divisor, ENTRY(m, units), columns, lines, line, factors);
    }
  }
}
