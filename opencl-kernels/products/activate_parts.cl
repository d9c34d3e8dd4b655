// activate.cl for a few long vectors on a GPU: PARTS work-groups per line, and a launch per pass of
// the rotation. Standard form only. Java: Activate.
//
// Part p of a transform is the short transform of the sum of all parts s, each negated if p & s has
// odd parity. So a work-group reads the whole vector, writes its own part, and waits for no other
// work-group.

#include "../rows/rotate.cl"
#include "operand.cl"

INLINE int entryOf(global const int *x, Rotation rotation, int pass, int i) {
  return x[pass == 2 ? rotation.shuffle[i] : i];
}

INLINE void passPart(global const int *x, Rotation rotation, int pass, local int *tile,
                     global int *out) {
  int part = get_group_id(0) % PARTS, size = rotation.size, length = size / PARTS;
  int start = passStart(rotation, pass);
  SHARED_FOR(j, length) {
    int sum = 0;
    UNROLL for (int other = 0; other < PARTS; other++) {
      int i = other * length + j;
      int value = flipped(entryOf(x, rotation, pass, start + i), rotation.signs + pass * size + i);
      sum += popcount(part & other) % 2 == 0 ? value : -value;
    }
    tile[j] = sum;
  }
  tileButterflies(tile, length);
  SHARED_FOR(j, length) out[start + part * length + j] = scale(tile[j], rotation.norm, 30);
  // The entries that this pass leaves alone.
  for (int j = part * LOCAL_SIZE + LOCAL_ID; j < rotation.columns - size; j += PARTS * LOCAL_SIZE) {
    int i = start == 0 ? size + j : j;
    out[i] = entryOf(x, rotation, pass, i);
  }
}

// Each work-group normalises the vector for itself, in its own row of `work`.
// statistics: per line, the exponent, the mean, the scale code and one unused int.
KERNEL firstPass(global const void *data, int offset, int pitch, int type, int vectors, int lines,
                 global const int *gains0, global const int *gains1, global const int *gains2,
                 global const char *signs, global const int *shuffle, int4 sizes, global int *work,
                 global int *statistics, global int *out) {
  local long shared[LOCAL_SIZE];
  local int tile[TILE];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  int line = get_group_id(0) / PARTS, columns = rotation.columns;
  work += get_group_id(0) * pitchOf(columns);
  Row row = openRow(data, type, columns, offset + line % vectors * pitch);
  row = centreRow(row, true, work, shared);
  int code = normaliseRow(row, OF_MATRIX(line / vectors, gains0, gains1, gains2), work, shared);
  if (LOCAL_ID == 0 && get_group_id(0) % PARTS == 0) {
    vstore4((int4)(row.exponent, row.mean, code, 0), line, statistics);
  }
  SYNC();
  passPart(work, rotation, 0, tile, out + line * pitchOf(columns));
}

KERNEL laterPass(global const int *x, global const char *signs, global const int *shuffle,
                 int4 sizes, int pass, global int *out) {
  local int tile[TILE];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  int start = get_group_id(0) / PARTS * pitchOf(rotation.columns);
  passPart(x + start, rotation, pass, tile, out + start);
}

KERNEL activateParts(global const int *x, global const int *statistics, int columns, int vectors,
                     int lines, int4 slots0, int4 slots1, int4 slots2, int4 biases, int4 limits,
                     float4 units, global uint *operand, int operandPitch, global int *factors) {
  local long shared[LOCAL_SIZE];
  int line = get_group_id(0) / PARTS, m = line / vectors;
  int first = get_group_id(0) % PARTS * LOCAL_SIZE + LOCAL_ID;
  Slots slots = slotsOf(OF_MATRIX(m, slots0, slots1, slots2), ENTRY(m, biases));
  x += line * pitchOf(columns);
  int divisor = divisorOf(x, slots.kept, ENTRY(m, limits), shared);
  for (int slot = first; slot < 32 * slots.steps; slot += PARTS * LOCAL_SIZE) {
    int position = positionOf(slots.order, slot, slots.groups);
    int value = position < slots.kept ? scale(x[position], (1 << 30) / divisor, 30) : 0;
    storeSlot(operand + line * operandPitch, slots.order, slot, value);
  }
  if (first == 0) {
    int3 ofLine = vload4(line, statistics).xyz;
    storeFactor(ofLine, divisor, ENTRY(m, units), columns, lines, line, factors);
  }
}
