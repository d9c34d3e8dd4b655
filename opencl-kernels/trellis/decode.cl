// From a file's bits to values: each lane walks down 64 rows of a diagonal. Java: DecodeBand.
// table: the 256 levels, then each window's label under all eight generators.

#include "band.cl"

KERNEL decodeBand(int4 shape, int memory, global const char *table, global const uchar *packed,
                  int first, int count, global short *values) {
  Band band = bandOf(shape);
  int diagonal = get_global_id(0) * LANES % band.width,
      top = get_global_id(0) * LANES / band.width * 64;
  if (top >= count) return;
  ints windows = 0;
  ROLLED for (int age = memory; age > 0; age--) {
    windows = windows << 1 | codedBefore(band, packed, first + top, diagonal, age);
  }
  for (int row = first + top; row < first + MIN(count, top + 64); row++) {
    ints codes = storedCodes(band, packed, row, diagonal);
    windows = (windows << 1 | (codes & 1)) & ((2 << memory) - 1);
    int plainBits = BITS_OF(band.quarters, row) - 1;
    UNROLL for (int i = 0; i < LANES; i++) {
      int index = (LANE(codes, i) >> 1 << 8 | (uchar)table[256 + LANE(windows, i)]) >> plainBits;
      int position = POSITION(diagonal + i, row);
      values[(row - first) * band.width + position] = position < band.kept ? table[index] : 0;
    }
  }
}
