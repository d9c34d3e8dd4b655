// The decoder: each lane takes one group from digits to points and values. Java: Decode.

#include "lattice.cl"
#include LATTICE_FILE

KERNEL decode(global const uchar *digits, global const uchar *indices, int count, int stride,
              constant Table *table, global short *points, global short *values) {
  int first = get_global_id(0) * LANES;
  if (first >= count) return;
  lanes index = CONVERT(lanes, LOAD(uchar, indices + first)), m = table->multipliers[0];
  for (int other = 1; other < table->scales; other++) {
    m = index >= other ? (lanes)table->multipliers[other] : m;
  }
  ROLLED for (int block = 0; block < BLOCKS; block++) {
    int at = block * DIMENSION * stride + first;
    lanes y[DIMENSION], scaled[DIMENSION], coarse[DIMENSION];
    EACH(i) y[i] = CONVERT(lanes, LOAD(uchar, digits + at + i * stride));
    EACH(i) {
      PREFETCH(digits + at + i * stride + 8 * LANES);
      PREFETCH_TO_WRITE(points + at + i * stride + 4 * LANES);
      PREFETCH_TO_WRITE(values + at + i * stride + 4 * LANES);
    }
    toPoint(y);
    EACH(i) scaled[i] = (y[i] << 8) - table->centre[i];
    nearest(scaled, Q << 8, coarse);
    EACH(i) {
      y[i] -= Q * coarse[i];
      STORE(short, points + at + i * stride, CONVERT(shorts, y[i]));
      STORE(short, values + at + i * stride, CONVERT(shorts, m * y[i] - OFFSET(m, table, i)));
    }
  }
}
