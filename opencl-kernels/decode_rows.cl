// The decoder's stages on whole rows, a team per row. Java: JavaRowStages.

KERNEL unrotateRows(global const short *values, PLANES_PARAMETERS, int kept, int shift,
                    global int *work, global int *spare, ROTATION_PARAMETERS) {
  local int tile[TILE];
  Rotation rotation = ROTATION;
  Planes planes = PLANES;
  int row = get_group_id(0), start = row * pitchOf(columns);
  global int *x = (size < columns ? spare : work) + start;
  loadPositions(values, planes, row, kept, shift, x, columns);
  unrotateRow(x, work + start, rotation, tile);
}

KERNEL restore(global int *work, int rows, int columns, int up, global const int *gains,
               global const int *factors, global float *out) {
  local long shared[TEAM];
  int row = get_group_id(0);
  global int *x = work + row * pitchOf(columns);
  longs sums = 0;
  TEAM_FOR(j, columns) {
    ints value = scale(LOAD(int, x + j) << up, LOAD(int, gains + j), 30);
    STORE(int, x + j, value);
    sums += wideProducts(countFrom(j) < columns ? value : (ints)0, 1);
  }
  int drift = TEAM_SUM(sums, shared) / columns;
  Factor factor = factorOfRow(factors, rows, row);
  TEAM_FOR(j, columns) {
    floats value = CONVERT(floats, LOAD(int, x + j) - drift) * factor.scale + factor.mean;
    value = timesPowerOfTwo(value, factor.exponent, LARGEST_FLOAT);
    STORE_SOME(float, out + row * columns + j, value, columns - j);
  }
}
