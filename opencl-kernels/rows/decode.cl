// The decoder's stages on whole rows, a work-group per row. Java: Unrotate, Restore.

#include "normalise.cl"
#include "planes.cl"
#include "rotate.cl"

KERNEL unrotateRows(global const short *values, int4 shape, int kept, int shift,
                    global int *work, global int *spare, global const char *signs,
                    global const int *shuffle, int4 sizes) {
  local int tile[TILE];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  Planes planes = planesOf(shape);
  int columns = rotation.columns;
  int row = get_group_id(0), start = row * pitchOf(columns);
  global int *x = (rotation.size < columns ? spare : work) + start;
  loadPositions(values, planes, row, kept, shift, x, columns);
  unrotateRow(x, work + start, rotation, tile);
}

KERNEL restore(global int *work, int rows, int columns, int up, global const int *gains,
               global const int *factors, global float *out, int offset, int pitch) {
  local long shared[LOCAL_SIZE];
  int row = get_group_id(0);
  global int *x = work + row * pitchOf(columns);
  longs sums = 0;
  SHARED_FOR(j, columns) {
    ints value = scale(LOAD(int, x + j) << up, LOAD(int, gains + j), 30);
    STORE(int, x + j, value);
    sums += longProducts(countFrom(j) < columns ? value : (ints)0, 1);
  }
  int drift = workGroupSum(sums, shared) / columns;
  Factor factor = factorOfRow(factors, rows, row);
  SHARED_FOR(j, columns) {
    floats value = CONVERT(floats, LOAD(int, x + j) - drift) * factor.scale + factor.mean;
    value = timesPowerOfTwo(value, factor.exponent, LARGEST_FLOAT);
    STORE_SOME(float, out + offset + row * pitch + j, value, columns - j);
  }
}
