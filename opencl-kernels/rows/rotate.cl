// The rotation of one row, shared by a work-group, and its inverse. Java: Rotate.

#pragma once
#include "../common/arithmetic.cl"

#if LANES > 1
#define TILE 1
#else
#define TILE 4096  // entries transformed in local memory: 16 of the 32 KB that every device has
#endif

// The vectors that fit the registers beside their butterflies; AVX2 takes two for each.
#define RADIX (VECTOR_BITS == 256 ? 4 : 16)

typedef struct {
  global const char *signs;
  global const int *shuffle;
  int columns;
  int size;
  int norm;
} Rotation;

INLINE Rotation rotationOf(global const char *signs, global const int *shuffle, int4 sizes) {
  Rotation rotation = {signs, shuffle, sizes.x, sizes.y, sizes.z};
  return rotation;
}

INLINE int passes(Rotation rotation) { return rotation.size < rotation.columns ? 4 : 2; }

INLINE int passStart(Rotation rotation, int pass) {
  return pass % 2 * (rotation.columns - rotation.size);
}

INLINE ints flipped(ints x, global const char *signs) {
  ints flip = CONVERT(ints, LOAD(char, signs));
  return (x ^ flip) - flip;
}

#if LANES == 1
// All butterflies of what the work-group has just put into the tile.
INLINE void tileButterflies(local int *tile, int length) {
  SYNC_LOCAL();
  for (int stride = 1; stride < length; stride *= 2) {
    SHARED_FOR(k, length / 2) {
      int i = 2 * k - (k & (stride - 1));
      int a = tile[i], b = tile[i + stride];
      tile[i] = a + b;
      tile[i + stride] = a - b;
    }
    SYNC_LOCAL();
  }
}
#endif

// The transform of up to 16 entries. Its loops have constant bounds, or PoCL would not unroll them.
INLINE void butterflies(ints *v, int count) {
  UNROLL for (int level = 0; level < 4; level++) {
    UNROLL for (int i = 0; i < 16; i++) {
      int stride = 1 << level;
      if ((i & stride) == 0 && i + stride < count) {
        ints a = v[i], b = v[i + stride];
        v[i] = a + b;
        v[i + stride] = a - b;
      }
    }
  }
}

#if LANES > 1
// v, negated in the lanes whose number has this bit.
INLINE ints negatedAt(ints v, int bit) {
  ints negated = (countFrom(0) & bit) != 0;
#if VECTOR_BITS == 256
  int8 signs = negated.lo | 1;
  if (bit < 8) {
    return (ints)(__builtin_ia32_psignd256(v.lo, signs), __builtin_ia32_psignd256(v.hi, signs));
  }
#endif
  return negated ? -v : v;
}

// The transform of each `size` lanes, or of all.
INLINE ints laneButterflies(ints v, int size) {
  if (size > 1) v = v.s1032547698badcfe + negatedAt(v, 1);
  if (size > 2) v = v.s23016745ab89efcd + negatedAt(v, 2);
  if (size > 4) v = v.s45670123cdef89ab + negatedAt(v, 4);
  if (size > 8) v = v.s89abcdef01234567 + negatedAt(v, 8);
  return v;
}
#endif

// The butterflies that stay within the registers, or within a tile. Returns the next stride.
INLINE int nearButterflies(global int *x, int size, bool flip, global const char *signs,
                           local int *tile) {
#if LANES > 1
  if (size >= RADIX * LANES) {
    ROLLED for (int first = 0; first < size; first += RADIX * LANES) {
      ints v[16];
      UNROLL for (int i = 0; i < RADIX; i++) v[i] = LOAD(int, x + first + i * LANES);
      if (flip) {
        UNROLL for (int i = 0; i < RADIX; i++) v[i] = flipped(v[i], signs + first + i * LANES);
      }
      butterflies(v, RADIX);
      UNROLL for (int i = 0; i < RADIX; i++)
        STORE(int, x + first + i * LANES, laneButterflies(v[i], LANES));
    }
    return RADIX * LANES;
  }
  SHARED_FOR(j, size) {
    ints v = LOAD(int, x + j);
    STORE_SOME(int, x + j, laneButterflies(flip ? flipped(v, signs + j) : v, size), size);
  }
  return MIN(size, LANES);
#else
  int length = MIN(size, TILE);
  for (int first = 0; first < size; first += length) {
    SHARED_FOR(j, length) tile[j] = flip ? flipped(x[first + j], signs + first + j) : x[first + j];
    tileButterflies(tile, length);
    SHARED_FOR(j, length) x[first + j] = tile[j];
    SYNC();
  }
  return length;
#endif
}

// If the norm is a power of two, a shift does the same as the product.
INLINE ints normed(ints v, int norm) {
  int root = clz(norm) - 1;
  return popcount(norm) == 1 ? (v + (1 << root >> 1)) >> root : scale(v, norm, 30);
}

// The butterflies of the strides from `stride` to below radix * stride, in one trip through x. The
// last trip applies the norm.
INLINE int farButterflies(global int *x, int size, int stride, int radix, int norm) {
  ROLLED SHARED_FOR(k, size / radix) {
    global int *p = x + radix * k - (radix - 1) * (k & (stride - 1));
    ints v[16];
    UNROLL for (int i = 0; i < 16; i++) if (i < radix) v[i] = LOAD(int, p + i * stride);
    butterflies(v, radix);
    if (radix * stride == size) {
      UNROLL for (int i = 0; i < 16; i++) if (i < radix) v[i] = normed(v[i], norm);
    }
    UNROLL for (int i = 0; i < 16; i++) if (i < radix) STORE(int, p + i * stride, v[i]);
  }
  SYNC();
  return radix * stride;
}

// One pass: signs, then the transform; or, backward, the transform, then signs.
INLINE void hadamard(global int *x, Rotation rotation, int pass, bool forward, local int *tile) {
  int size = rotation.size;
  global const char *signs = rotation.signs + pass * size;
  x += passStart(rotation, pass);
  int near = nearButterflies(x, size, forward, signs, tile), stride = near;
#if LANES > 1 && RADIX == 16
  ROLLED while (16 * stride <= size) stride = farButterflies(x, size, stride, 16, rotation.norm);
#endif
  ROLLED while (4 * stride <= size) stride = farButterflies(x, size, stride, 4, rotation.norm);
  ROLLED while (stride < size) stride = farButterflies(x, size, stride, 2, rotation.norm);
  SHARED_FOR(j, near == size || !forward ? size : 0) {
    ints v = LOAD(int, x + j);
    if (near == size) v = normed(v, rotation.norm);
    STORE_SOME(int, x + j, forward ? v : flipped(v, signs + j), size);
  }
  SYNC();
}

// Returns where the rotated row is: a shuffle moves it to the spare row.
INLINE global int *rotateRow(global int *x, global int *spare, Rotation rotation, local int *tile) {
  SYNC();
  ROLLED for (int pass = 0; pass < passes(rotation); pass++) {
    if (pass == 2) {
      for (int i = LOCAL_ID; i < rotation.columns; i += LOCAL_SIZE) {
        spare[i] = x[rotation.shuffle[i]];
      }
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
      for (int i = LOCAL_ID; i < rotation.columns; i += LOCAL_SIZE) end[rotation.shuffle[i]] = x[i];
      x = end;
    }
  }
}
