// The encoder's stages on whole rows, a team per row. Java: JavaRowStages, JavaSumStages.
// statistics: per row, the exponent, the mean, the scale code and one unused int.

KERNEL centre(global const uchar *data, int type, int columns, global int *statistics) {
  local long shared[TEAM];
  int number = get_group_id(0);
  Row row = centreRow(openRow(data, type, columns, number), false, statistics, shared);
  if (MEMBER == 0) vstore4((int4)(row.exponent, row.mean, 0, 0), number, statistics);
}

#define COLUMN_VECTORS (LANES > 1 ? 8 : 1)  // per work-item: a CPU wants a few cache lines per row

// Not a team per row, but a work-item per run of columns.
KERNEL sumColumns(global const uchar *data, int type, int columns, int rows,
                  global const int *statistics, global long *sums, global int *changes) {
  int first = get_global_id(0) * COLUMN_VECTORS * LANES;
  if (first >= columns) return;
  int largest = 0;
  for (int number = 0; number < rows; number++) largest = MAX(largest, statistics[4 * number]);
  longs energy[COLUMN_VECTORS];
  ints above[COLUMN_VECTORS], lengths[COLUMN_VECTORS];
  UNROLL for (int v = 0; v < COLUMN_VECTORS; v++) energy[v] = 0, above[v] = 0, lengths[v] = 0;
  for (int number = 0; number < rows; number++) {
    Row row = openRow(data, type, columns, number);
    row.exponent = statistics[4 * number];
    int down = MIN(largest - row.exponent, 31);
    ROLLED for (int v = 0; v < COLUMN_VECTORS; v++) {
      PREFETCH(row.data + (6 * columns + first + v * LANES) * (type == 0 ? 4 : 2));
      ints value = (loadFixed(row, first + v * LANES) - statistics[4 * number + 1]) >> down;
      energy[v] += wideProducts(value, value);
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

KERNEL normaliseAndRotate(global const uchar *data, int type, global const int *gains,
                          global int *statistics, global int *work, global int *spare,
                          ROTATION_PARAMETERS, PLANES_PARAMETERS, int kept, int gain,
                          global short *input) {
  local long shared[TEAM];
  local int tile[TILE];
  Rotation rotation = ROTATION;
  Planes planes = PLANES;
  work += get_group_id(0) * pitchOf(columns);
  spare += get_group_id(0) * pitchOf(columns);
  TEAMS_FOR(number, rows) {
    Row row = centreRow(openRow(data, type, columns, number), true, work, shared);
    int code = normaliseRow(row, gains, work, shared);
    if (MEMBER == 0) vstore4((int4)(row.exponent, row.mean, code, 0), number, statistics);
    global const int *x = rotateRow(work, spare, rotation, tile);
    TEAM_FOR_ROW(c, g, planes) {
      int position = c * groups + g;
      global short *out = input + c * stride + number * groups + g;
      ints value = position < kept ? scale(LOAD(int, x + position), gain, 24) : (ints)0;
      value = countFrom(position) < kept ? CLAMP(value, (ints)SHRT_MAX) : (ints)0;
      PREFETCH_TO_WRITE(out + groups);
      STORE_SOME(short, out, CONVERT(shorts, value), groups - g);
    }
  }
}

// A team per strip of a plane: the sums of input * input, input * value and value * value.
KERNEL correlate(global const short *input, global const short *values, PLANES_PARAMETERS,
                 int strips, global long *sums) {
  local long shared[TEAM];
  int strip = get_group_id(0), length = stride / strips;
  int first = strip % strips * length, start = strip / strips * stride + first;
  int count = MIN(length, rows * groups - first);
  longs inputs = 0, both = 0, outputs = 0;
  TEAM_FOR(j, count) {
    PREFETCH(input + start + j + 64 * LANES);
    PREFETCH(values + start + j + 64 * LANES);
    ints x = CONVERT(ints, LOAD(short, input + start + j));
    ints value = CONVERT(ints, LOAD(short, values + start + j));
    if (j + LANES > count) {
      ints real = MASK(countFrom(j) < count);
      x &= real;
      value &= real;
    }
    inputs += wideProducts(x, x);
    both += wideProducts(x, value);
    outputs += wideProducts(value, value);
  }
  long3 totals = (long3)(0, 0, 0);
  totals.x = TEAM_SUM(inputs, shared);
  totals.y = TEAM_SUM(both, shared);
  totals.z = TEAM_SUM(outputs, shared);
  if (MEMBER == 0) vstore3(totals, strip, sums);
}
