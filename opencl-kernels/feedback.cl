// Error feedback across groups; each lane is one row. Java: CodeStages. The host defines DEPTH.
// errors:  plane (group * PAIRS + c / 2) holds the errors of coordinates c and c + 1, per row.
// weights: word (pair * DEPTH + c) holds what that pair of errors adds to coordinate c.

#define PAIRS ((DEPTH + 1) / 2)
#define FEEDBACK_BITS 12

KERNEL feedForward(global const short *input, PLANES_PARAMETERS, int group, int stepStride,
                   global const uint *errors, global const uint *weights, global short *target) {
  int first = get_global_id(0) * LANES;
  if (first >= rows) return;
  uints sums[DEPTH];
  UNROLL for (int c = 0; c < DEPTH; c++) sums[c] = 1 << (FEEDBACK_BITS - 1);
  for (int pair = 0; pair < group * PAIRS; pair++) {
    uints both = LOAD(uint, errors + pair * stepStride + first);
    UNROLL for (int c = 0; c < DEPTH; c++) {
      sums[c] = dotShorts(sums[c], both, weights[pair * DEPTH + c]);
    }
  }
  UNROLL for (int c = 0; c < DEPTH; c++) {
    ints x = 0;
    for (int lane = 0; lane < MIN(LANES, rows - first); lane++) {
      LANE(x, lane) = input[c * stride + (first + lane) * groups + group];
    }
    x += AS_INTS(sums[c]) >> FEEDBACK_BITS;
    STORE(short, target + c * stepStride + first, CONVERT(shorts, CLAMP(x, (ints)SHRT_MAX)));
  }
}

// A work-item per row.
KERNEL settle(global const short *input, PLANES_PARAMETERS, int group, int stepStride, int valueGain,
              global const uchar *stepDigits, global const uchar *stepIndices,
              global const short *stepValues, global uchar *digits, global uchar *indices,
              global short *values, global short *errors) {
  int row = get_global_id(0);
  if (row >= rows) return;
  indices[row * groups + group] = stepIndices[row];
  for (int c = 0; c < 2 * PAIRS; c++) {
    int error = 0;
    if (c < DEPTH) {
      int at = c * stride + row * groups + group, value = stepValues[c * stepStride + row];
      digits[at] = stepDigits[c * stepStride + row];
      values[at] = value;
      error = input[at] - ((value * valueGain + 128) >> 8);
    }
    errors[2 * ((group * PAIRS + c / 2) * stepStride + row) + c % 2] = CLAMP(error, SHRT_MAX);
  }
}
