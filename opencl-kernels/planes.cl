// Coded rows on the device. Java: Planes.
// Coordinate c of group g of row r is at c * stride + r * groups + g, and is position
// c * groups + g of the rotated row.

typedef struct {
  int rows, groups, depth, stride;
} Planes;

#define PLANES_PARAMETERS int rows, int groups, int depth, int stride
#define PLANES {rows, groups, depth, stride}

// The team walks through one row's coordinates c and groups g, each member a vector at a time.
#if LANES > 1
#define TEAM_FOR_ROW(c, g, planes)         \
  for (int c = 0; c < (planes).depth; c++) \
    for (int g = 0; g < (planes).groups; g += LANES)
#else
#define TEAM_FOR_ROW(c, g, planes)                                          \
  for (int at = MEMBER, c, g; c = at / (planes).groups, g = at % (planes).groups, \
           c < (planes).depth; at += TEAM)
#endif

// Sets x to the first `kept` values of a row, shifted up, and then to zeros up to `length`.
INLINE void loadPositions(global const short *values, Planes planes, int row, int kept, int shift,
                          global int *x, int length) {
  TEAM_FOR_ROW(c, g, planes) {
    int position = c * planes.groups + g;
    if (position < kept) {
      PREFETCH(values + c * planes.stride + (row + 1) * planes.groups + g);
      ints value = CONVERT(ints, LOAD(short, values + c * planes.stride + row * planes.groups + g));
      STORE_SOME(int, x + position, value << shift, kept - position);
    }
  }
  for (int position = kept + MEMBER; position < length; position += TEAM) x[position] = 0;
}
