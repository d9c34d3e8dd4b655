// Reads memory as fast as the device can, which is what limits a product with one vector.
// A team adds up each strip of SCAN_WORDS, modulo 2^32. Java: JavaSumStages.scan.

#define SCAN_WORDS 65536

KERNEL scan(global const uint *words, global long *sums) {
  local long shared[TEAM];
  words += get_group_id(0) * SCAN_WORDS;
  uints sum = 0;
  TEAM_FOR(j, SCAN_WORDS) {
    PREFETCH(words + j + 64 * LANES);
    sum += LOAD(uint, words + j);
  }
  long total = TEAM_SUM(CONVERT(longs, sum), shared);
  if (MEMBER == 0) sums[get_group_id(0)] = (int)total;
}
