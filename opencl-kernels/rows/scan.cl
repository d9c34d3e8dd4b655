// Reads memory as fast as the device can, which is what limits a product with one vector.
// A work-group adds up each run of SCAN_WORDS, modulo 2^32. Java: Scan.

#include "../common/lanes.cl"
#include "host.cl"

KERNEL scan(global const uint *words, global long *sums) {
  local long shared[LOCAL_SIZE];
  words += get_group_id(0) * SCAN_WORDS;
  uints sum = 0;
  SHARED_FOR(j, SCAN_WORDS) {
    PREFETCH(words + j + 64 * LANES);
    sum += LOAD(uint, words + j);
  }
  long total = workGroupSum(CONVERT(longs, sum), shared);
  if (LOCAL_ID == 0) sums[get_group_id(0)] = (int)total;
}
