// The encoder's stages on whole rows, a work-group per row. Java: the operations of
// the same names.
// statistics: per row, the exponent, the mean, the scale code and one unused int.

#include "host.cl"
#include "normalise.cl"
#include "planes.cl"
#include "rotate.cl"

KERNEL centre(global const void *data, int type, int columns, global int *statistics) {
  local long shared[LOCAL_SIZE];
  int number = get_group_id(0);
  Row row = centreRow(openRow(data, type, columns, number * columns), false, statistics, shared);
  if (LOCAL_ID == 0) vstore4((int4)(row.exponent, row.mean, 0, 0), number, statistics);
}

// Not a work-group per row, but a work-item per run of columns.
KERNEL sumColumns(global const void *data, int type, int columns, int rows,
                  global const int *statistics, global long *sums, global int *changes) {
  int first = get_global_id(0) * COLUMN_VECTORS * LANES;
  if (first >= columns) return;
  int largest = 0;
  for (int number = 0; number < rows; number++) largest = MAX(largest, statistics[4 * number]);
  longs energy[COLUMN_VECTORS];
  ints above[COLUMN_VECTORS], lengths[COLUMN_VECTORS];
  UNROLL for (int v = 0; v < COLUMN_VECTORS; v++) energy[v] = 0, above[v] = 0, lengths[v] = 0;
  for (int number = 0; number < rows; number++) {
    Row row = openRow(data, type, columns, number * columns);
    row.exponent = statistics[4 * number];
    int down = MIN(largest - row.exponent, 31);
    ROLLED for (int v = 0; v < COLUMN_VECTORS; v++) {
      PREFETCH(row.data + (6 * columns + first + v * LANES) * (type == 0 ? 4 : 2));
      ints value = (loadFixed(row, first + v * LANES) - statistics[4 * number + 1]) >> down;
      energy[v] += longProducts(value, value);
      // Under 2^24, so exact as a float, whose exponent field is then the bit length plus 126.
      ints change = ABS(value - above[v]) >> 8 | 1;
      lengths[v] += AS_INTS(CONVERT(floats, change)) >> 23;
      above[v] = value;
    }
  }
  UNROLL for (int v = 0; v < COLUMN_VECTORS; v++) {
    STORE(long, sums + first + v * LANES, inLaneOrder(energy[v]));
    STORE(int, changes + first + v * LANES, lengths[v] - 126 * rows);
  }
}

KERNEL normaliseAndRotate(global const void *data, int type, global const int *gains,
                          global int *statistics, global int *work, global int *spare,
                          global const char *signs, global const int *shuffle, int4 sizes,
                          int4 shape, int kept, int gain, global short *input) {
  local long shared[LOCAL_SIZE];
  local int tile[TILE];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  Planes planes = planesOf(shape);
  int columns = rotation.columns, groups = planes.groups;
  work += get_group_id(0) * pitchOf(columns);
  spare += get_group_id(0) * pitchOf(columns);
  OWN_FOR(number, planes.rows) {
    Row row = centreRow(openRow(data, type, columns, number * columns), true, work, shared);
    int code = normaliseRow(row, gains, work, shared);
    if (LOCAL_ID == 0) vstore4((int4)(row.exponent, row.mean, code, 0), number, statistics);
    global const int *x = rotateRow(work, spare, rotation, tile);
    SHARED_FOR_ROW(c, g, planes) {
      int position = c * groups + g;
      global short *out = input + c * planes.stride + number * groups + g;
      ints value = position < kept ? scale(LOAD(int, x + position), gain, 24) : (ints)0;
      value = countFrom(position) < kept ? CLAMP(value, (ints)SHRT_MAX) : (ints)0;
      PREFETCH_TO_WRITE(out + groups);
      STORE_SOME(short, out, CONVERT(shorts, value), groups - g);
    }
  }
}

// A work-group per part of a plane: the sums of input * input, input * value and value * value.
KERNEL correlate(global const short *input, global const short *values, int4 shape, int parts,
                 global long *sums) {
  local long shared[LOCAL_SIZE];
  Planes planes = planesOf(shape);
  int part = get_group_id(0), length = planes.stride / parts;
  int first = part % parts * length, start = part / parts * planes.stride + first;
  int count = MIN(length, planes.rows * planes.groups - first);
  longs inputs = 0, both = 0, outputs = 0;
  SHARED_FOR(j, count) {
    PREFETCH(input + start + j + 64 * LANES);
    PREFETCH(values + start + j + 64 * LANES);
    ints x = CONVERT(ints, LOAD(short, input + start + j));
    ints value = CONVERT(ints, LOAD(short, values + start + j));
    if (j + LANES > count) {
      ints real = MASK(countFrom(j) < count);
      x &= real;
      value &= real;
    }
    inputs += longProducts(x, x);
    both += longProducts(x, value);
    outputs += longProducts(value, value);
  }
  long3 totals = (long3)(0, 0, 0);
  totals.x = workGroupSum(inputs, shared);
  totals.y = workGroupSum(both, shared);
  totals.z = workGroupSum(outputs, shared);
  if (LOCAL_ID == 0) vstore3(totals, part, sums);
}
