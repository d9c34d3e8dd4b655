// Error feedback across groups; a work-group per row, or per vector of rows. Java: FeedForward.
// input, values: coordinate c of row r is at first + c * stride + r * pitch for this group, and the
//                same from `before` for the group before it.
// errors:        plane (group * PAIRS + c / 2) holds the errors of coordinates c and c + 1, per
//                row.
// weights:       word (firstWeight + pair * DEPTH + c) holds what that pair of errors adds to
//                coordinate c.

#include "../common/dot.cl"
#include "host.cl"

#define PAIRS ((DEPTH + 1) / 2)

// A crew's work-items share out the coordinates, OWN each, and the crews share out the errors.
#define OWN ((DEPTH + CREW - 1) / CREW)
#define COORDINATE(k) ((k) * CREW + LOCAL_ID % CREW)

// One coordinate of `count` rows.
INLINE ints ofRows(global const short *x, int pitch, int count) {
  if (pitch == 1) return CONVERT(ints, LOAD(short, x));
  ints all = 0;
  for (int lane = 0; lane < MIN(LANES, count); lane++) LANE(all, lane) = x[lane * pitch];
  return all;
}

KERNEL feedForward(global const short *input, global const short *values, int rows, int first,
                   int stride, int pitch, int before, int group, int aloneStride, int valueGain,
                   global uint *errors, global const uint *weights, int firstWeight,
                   global short *target) {
  local uint parts[LOCAL_SIZE];
  int row = get_group_id(0) * LANES;
  weights += firstWeight;
  ROLLED for (int pair = LOCAL_ID; group > 0 && pair < PAIRS; pair += LOCAL_SIZE) {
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
  SYNC();
  span sums[OWN][SPANS];
  UNROLL for (int s = 0; s < SPANS; s++) {
    UNROLL for (int k = 0; k < OWN; k++) sums[k][s] = 0;
    for (int pair = LOCAL_ID / CREW; pair < group * PAIRS; pair += LOCAL_SIZE / CREW) {
      span both = LOAD_SPAN(errors + pair * aloneStride + row + s * SPAN);
      UNROLL for (int k = 0; k < OWN; k++) {
        uint weight = weights[pair * DEPTH + MIN(COORDINATE(k), DEPTH - 1)];
        sums[k][s] = dotShorts(sums[k][s], both, weight);
      }
    }
  }
  UNROLL for (int k = 0; k < OWN; k++) {
    int c = COORDINATE(k);
    uints sum = JOINED(sums[k]);
#if LOCAL_SIZE > CREW
    parts[LOCAL_ID] = sum;
    SYNC_LOCAL();
    for (int other = LOCAL_ID + CREW; LOCAL_ID < CREW && other < LOCAL_SIZE; other += CREW) {
      sum += parts[other];
    }
    SYNC_LOCAL();
#endif
    if (LOCAL_ID < CREW && c < DEPTH) {
      ints x = ofRows(input + first + c * stride + row * pitch, pitch, rows - row);
      x += AS_INTS(sum + (1 << (FEEDBACK_BITS - 1))) >> FEEDBACK_BITS;
      STORE(short, target + c * aloneStride + row, CONVERT(shorts, CLAMP(x, (ints)SHRT_MAX)));
    }
  }
}
