// Error feedback across groups; each lane is one row. Java: JavaFeedbackStages.
// The host defines DEPTH.
// input, values: coordinate c of row r is at first + c * stride + r * pitch for this group, and the
//                same from `before` for the group before it.
// errors:        plane (group * PAIRS + c / 2) holds the errors of coordinates c and c + 1, per row.
// weights:       word (pair * DEPTH + c) holds what that pair of errors adds to coordinate c.

#define PAIRS ((DEPTH + 1) / 2)
#define FEEDBACK_BITS 12

// One coordinate of `count` rows.
INLINE ints ofRows(global const short *x, int pitch, int count) {
  if (pitch == 1) return CONVERT(ints, LOAD(short, x));
  ints all = 0;
  for (int lane = 0; lane < MIN(LANES, count); lane++) LANE(all, lane) = x[lane * pitch];
  return all;
}

KERNEL feedForward(global const short *input, global const short *values, int rows, int first,
                   int stride, int pitch, int before, int group, int aloneStride, int valueGain,
                   global uint *errors, global const uint *weights, global short *target) {
  int row = get_global_id(0) * LANES;
  if (row >= rows) return;
  ROLLED for (int pair = 0; group > 0 && pair < PAIRS; pair++) {
    uints both = 0;
    UNROLL for (int odd = 0; odd < 2; odd++) {
      int c = 2 * pair + odd, at = before + c * stride + row * pitch;
      if (c < DEPTH) {
        ints error = ofRows(input + at, pitch, rows - row) -
                     ((ofRows(values + at, pitch, rows - row) * valueGain + 128) >> 8);
        both |= (AS_UINTS(CLAMP(error, (ints)SHRT_MAX)) & 0xffffu) << 16 * odd;
      }
    }
    STORE(uint, errors + ((group - 1) * PAIRS + pair) * aloneStride + row, both);
  }
  uints sums[DEPTH];
  UNROLL for (int c = 0; c < DEPTH; c++) sums[c] = 1 << (FEEDBACK_BITS - 1);
  for (int pair = 0; pair < group * PAIRS; pair++) {
    uints both = LOAD(uint, errors + pair * aloneStride + row);
    UNROLL for (int c = 0; c < DEPTH; c++) {
      sums[c] = dotShorts(sums[c], both, weights[pair * DEPTH + c]);
    }
  }
  UNROLL for (int c = 0; c < DEPTH; c++) {
    ints x = ofRows(input + first + c * stride + row * pitch, pitch, rows - row);
    x += AS_INTS(sums[c]) >> FEEDBACK_BITS;
    STORE(short, target + c * aloneStride + row, CONVERT(shorts, CLAMP(x, (ints)SHRT_MAX)));
  }
}
