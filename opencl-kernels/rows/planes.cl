// Coded rows on the device. Java: Planes.
// Coordinate c of group g of row r is at c * stride + r * groups + g, and is position
// c * groups + g of the rotated row.

#pragma once
#include "../common/lanes.cl"

typedef struct {
  int rows, groups, depth, stride;
} Planes;

INLINE Planes planesOf(int4 shape) {
  Planes planes = {shape.x, shape.y, shape.z, shape.w};
  return planes;
}

// The work-group walks through one row's coordinates c and groups g, each work-item a vector at a
// time.
#if LANES > 1
#define SHARED_FOR_ROW(c, g, planes)         \
  for (int c = 0; c < (planes).depth; c++) \
    for (int g = 0; g < (planes).groups; g += LANES)
#else
#define SHARED_FOR_ROW(c, g, planes)                                                     \
  for (int c = LOCAL_ID / (planes).groups, g = LOCAL_ID % (planes).groups;               \
       c < (planes).depth; g += LOCAL_SIZE, c += g / (planes).groups, g %= (planes).groups)
#endif

// Sets x to the first `kept` values of a row, shifted up, and then to zeros up to `length`.
INLINE void loadPositions(global const short *values, Planes planes, int row, int kept, int shift,
                          global int *x, int length) {
  SHARED_FOR_ROW(c, g, planes) {
    int position = c * planes.groups + g;
    if (position < kept) {
      PREFETCH(values + c * planes.stride + (row + 1) * planes.groups + g);
      ints value = CONVERT(ints, LOAD(short, values + c * planes.stride + row * planes.groups + g));
      STORE_SOME(int, x + position, value << shift, kept - position);
    }
  }
  for (int position = kept + LOCAL_ID; position < length; position += LOCAL_SIZE) x[position] = 0;
}
