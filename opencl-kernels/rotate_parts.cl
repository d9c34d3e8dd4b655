// The rotation of a few long vectors on a GPU: PARTS teams per vector, and a launch per pass.
// Standard form only. Java: Normalise, Rotate.
//
// Part p of a transform is the short transform of the sum of all parts s, each negated if p & s has
// odd parity. So a team reads the whole vector, writes its own part, and waits for no other team.

INLINE int entryOf(global const int *x, Rotation rotation, int pass, int i) {
  return x[pass == 2 ? rotation.shuffle[i] : i];
}

INLINE void passPart(global const int *x, Rotation rotation, int pass, local int *tile,
                     global int *out) {
  int part = get_group_id(0) % PARTS, size = rotation.size, length = size / PARTS;
  int start = passStart(rotation, pass);
  TEAM_FOR(j, length) {
    int sum = 0;
    UNROLL for (int other = 0; other < PARTS; other++) {
      int i = other * length + j;
      int value = flipped(entryOf(x, rotation, pass, start + i), rotation.signs + pass * size + i);
      sum += popcount(part & other) % 2 == 0 ? value : -value;
    }
    tile[j] = sum;
  }
  tileButterflies(tile, length);
  TEAM_FOR(j, length) out[start + part * length + j] = scale(tile[j], rotation.norm, 30);
  // The entries that this pass leaves alone.
  for (int j = part * TEAM + MEMBER; j < rotation.columns - size; j += PARTS * TEAM) {
    int i = start == 0 ? size + j : j;
    out[i] = entryOf(x, rotation, pass, i);
  }
}

// Each team normalises the vector for itself, in its own row of `work`.
// statistics: per vector, the exponent, the mean, the scale code and one unused int.
KERNEL firstPass(global const uchar *data, int type, global const int *gains, global int *work,
                 ROTATION_PARAMETERS, global int *statistics, global int *out) {
  local long shared[TEAM];
  local int tile[TILE];
  Rotation rotation = ROTATION;
  int number = get_group_id(0) / PARTS;
  work += get_group_id(0) * pitchOf(columns);
  Row row = centreRow(openRow(data, type, columns, number), true, work, shared);
  int code = normaliseRow(row, gains, work, shared);
  if (MEMBER == 0 && get_group_id(0) % PARTS == 0) {
    vstore4((int4)(row.exponent, row.mean, code, 0), number, statistics);
  }
  SYNC();
  passPart(work, rotation, 0, tile, out + number * pitchOf(columns));
}

KERNEL laterPass(global const int *x, ROTATION_PARAMETERS, int pass, global int *out) {
  local int tile[TILE];
  Rotation rotation = ROTATION;
  int start = get_group_id(0) / PARTS * pitchOf(columns);
  passPart(x + start, rotation, pass, tile, out + start);
}
