// The rotation of one row, shared by a team, and its inverse. Java: Rotate.

#if LANES > 1
#define TILE 1
#else
#define TILE 4096  // entries transformed in local memory: 16 of the 32 KB that every device has
#endif

#define PARTS 16  // the teams that share a row, where a GPU has too few rows to fill it

typedef struct {
  global const char *signs;
  global const int *shuffle;
  int columns;
  int size;
  int norm;
} Rotation;

#define ROTATION_PARAMETERS \
  global const char *signs, global const int *shuffle, int columns, int size, int norm
#define ROTATION {signs, shuffle, columns, size, norm}

INLINE int passes(Rotation rotation) { return rotation.size < rotation.columns ? 4 : 2; }

INLINE int passStart(Rotation rotation, int pass) {
  return pass % 2 * (rotation.columns - rotation.size);
}

INLINE ints flipped(ints x, global const char *signs) {
  ints flip = CONVERT(ints, LOAD(char, signs));
  return (x ^ flip) - flip;
}

#if LANES == 1
// All butterflies of what the team has just put into the tile.
INLINE void tileButterflies(local int *tile, int length) {
  SYNC_LOCAL();
  for (int stride = 1; stride < length; stride *= 2) {
    TEAM_FOR(k, length / 2) {
      int i = 2 * k - (k & (stride - 1));
      int a = tile[i], b = tile[i + stride];
      tile[i] = a + b;
      tile[i + stride] = a - b;
    }
    SYNC_LOCAL();
  }
}
#endif

// The butterflies that stay within a vector, or within a tile. Returns the next stride.
INLINE int nearButterflies(global int *x, int size, bool flip, global const char *signs,
                           local int *tile) {
#if LANES > 1
  TEAM_FOR(j, size) {
    ints v = LOAD(int, x + j), lane = countFrom(0);
    if (flip) v = flipped(v, signs + j);
    if (size > 1) v = v.s1032547698badcfe + ((lane & 1) != 0 ? -v : v);
    if (size > 2) v = v.s23016745ab89efcd + ((lane & 2) != 0 ? -v : v);
    if (size > 4) v = v.s45670123cdef89ab + ((lane & 4) != 0 ? -v : v);
    if (size > 8) v = v.s89abcdef01234567 + ((lane & 8) != 0 ? -v : v);
    STORE_SOME(int, x + j, v, size);
  }
  return MIN(size, LANES);
#else
  int length = MIN(size, TILE);
  for (int first = 0; first < size; first += length) {
    TEAM_FOR(j, length) tile[j] = flip ? flipped(x[first + j], signs + first + j) : x[first + j];
    tileButterflies(tile, length);
    TEAM_FOR(j, length) x[first + j] = tile[j];
    SYNC();
  }
  return length;
#endif
}

// One pass: signs, then the transform; or, backward, the transform, then signs.
INLINE void hadamard(global int *x, Rotation rotation, int pass, bool forward, local int *tile) {
  int size = rotation.size;
  global const char *signs = rotation.signs + pass * size;
  x += passStart(rotation, pass);
  int root = clz(rotation.norm) - 1;  // if the norm is a power of two, a shift does the same
  int stride = nearButterflies(x, size, forward, signs, tile);
  for (; 4 * stride <= size; stride *= 4) {
    TEAM_FOR(k, size / 4) {
      global int *p = x + 4 * k - 3 * (k & (stride - 1));
      ints x0 = LOAD(int, p), x1 = LOAD(int, p + stride);
      ints x2 = LOAD(int, p + 2 * stride), x3 = LOAD(int, p + 3 * stride);
      ints a = x0 + x1, b = x0 - x1, c = x2 + x3, d = x2 - x3;
      STORE(int, p, a + c);
      STORE(int, p + stride, b + d);
      STORE(int, p + 2 * stride, a - c);
      STORE(int, p + 3 * stride, b - d);
    }
    SYNC();
  }
  TEAM_FOR(k, size - stride) {
    ints a = LOAD(int, x + k), b = LOAD(int, x + k + stride);
    STORE(int, x + k, a + b);
    STORE(int, x + k + stride, a - b);
  }
  SYNC();
  TEAM_FOR(j, size) {
    ints v = LOAD(int, x + j);
    v = popcount(rotation.norm) == 1 ? (v + (1 << root >> 1)) >> root : scale(v, rotation.norm, 30);
    STORE_SOME(int, x + j, forward ? v : flipped(v, signs + j), size);
  }
  SYNC();
}

// Returns where the rotated row is: a shuffle moves it to the spare row.
INLINE global int *rotateRow(global int *x, global int *spare, Rotation rotation, local int *tile) {
  SYNC();
  ROLLED for (int pass = 0; pass < passes(rotation); pass++) {
    if (pass == 2) {
      for (int i = MEMBER; i < rotation.columns; i += TEAM) spare[i] = x[rotation.shuffle[i]];
      x = spare;
    }
    SYNC();
    hadamard(x, rotation, pass, true, tile);
  }
  return x;
}

// Takes the row from x, which is the spare row if there is a shuffle, and leaves it in `end`.
INLINE void unrotateRow(global int *x, global int *end, Rotation rotation, local int *tile) {
  ROLLED for (int pass = passes(rotation) - 1; pass >= 0; pass--) {
    SYNC();
    hadamard(x, rotation, pass, false, tile);
    if (pass == 2) {
      for (int i = MEMBER; i < rotation.columns; i += TEAM) end[rotation.shuffle[i]] = x[i];
      x = end;
    }
  }
}
