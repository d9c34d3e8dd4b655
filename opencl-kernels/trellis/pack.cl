// From rows to the columns that the search reads, and from its codes to a file's rows.
// In columns, position p of row r is at p * rows + r. Java: Transpose, PackBand.

#include "band.cl"

// A work-item per 32 rows of a group, which are whole cache lines of a column.
KERNEL transpose(int4 shape, global const ushort *rotated, global ushort *columns) {
  Band band = bandOf(shape);
  int rows = band.rows;
  int groups = band.width / GROUP, first = get_global_id(0) % groups * GROUP;
  int firstRow = get_global_id(0) / groups * 32, count = MIN(32, rows - firstRow);
  rotated += firstRow * band.width + first;
  columns += first * rows + firstRow;
#if LANES == 16
  if (count == 32) {
    uints pairs[16];
    UNROLL for (int i = 0; i < 16; i++) {
      PREFETCH_TO_WRITE(columns + (2 * GROUP + i) * rows);
      pairs[i] = CONVERT(uints, LOAD(ushort, rotated + 2 * i * band.width)) |
                 CONVERT(uints, LOAD(ushort, rotated + (2 * i + 1) * band.width)) << 16;
    }
    transposeWords(pairs, 16);
    UNROLL for (int p = 0; p < GROUP; p++) STORE(uint, columns + p * rows, pairs[p]);
    return;
  }
#endif
  for (int row = 0; row < count; row++) {
    UNROLL for (int p = 0; p < GROUP; p++) columns[p * rows + row] = rotated[row * band.width + p];
  }
}

// Unrolled loops keep a GPU's arrays in registers. On vectors they take Intel's compiler a minute.
#if LANES > 1
#define EIGHTHS ROLLED
#else
#define EIGHTHS UNROLL
#endif

// Each lane takes 64 positions of one row: 8 bytes of coded bits, and 8 for each plain bit.
KERNEL packBand(int4 shape, global const uchar *codes, global uchar *packed) {
  Band band = bandOf(shape);
  int rows = band.rows;
  int runs = (rows + LANES - 1) / LANES, firstRow = get_global_id(0) % runs * LANES;
  int first = get_global_id(0) / runs * 64, eighths = MIN(64, band.width - first) / 8;
  uints plainBits = AS_UINTS(BITS_OF(band.quarters, countFrom(firstRow)) - 1);
  ulongs bitsSoFar = 0;
  // Words, not vectors: to take a lane by a variable, the compiler copies its whole vector.
  ulong coded[LANES], fields[8][LANES];
  EIGHTHS for (int eighth = 0; eighth < 8; eighth++) {
    uints bits = 0, halves[2] = {0, 0};
    UNROLL for (int i = 0; i < 8; i++) {
      // Past the last position the first is read, and dropped.
      int position = eighth < eighths ? first + 8 * eighth + i : 0;
      uints code = CONVERT(uints, LOAD(uchar, codes + position * rows + firstRow));
      bits |= (code & 1) << i;
      halves[i / 4] |= code >> 1 << i % 4 * plainBits;
    }
    bitsSoFar |= CONVERT(ulongs, bits) << 8 * eighth;
    *(private ulong_run *)fields[eighth] =
        CONVERT(ulongs, halves[0]) | CONVERT(ulongs, halves[1]) << CONVERT(ulongs, 4 * plainBits);
  }
  *(private ulong_run *)coded = bitsSoFar;
  for (int lane = 0; lane < MIN(LANES, rows - firstRow) && eighths > 0; lane++) {
    int width = LANE(plainBits, lane), left = (band.kept * width + 7) / 8 - first / 8 * width;
    global uchar *out = packed + bandRowStart(band, firstRow + lane);
    if (eighths == 8) vstore8(as_uchar8(coded[lane]), 0, out + first / 8);
    ROLLED for (int i = 0; i < eighths % 8; i++) out[first / 8 + i] = coded[lane] >> 8 * i;
    out += band.width / 8 + first / 8 * width;
    left = MIN(left, 8 * width);
    EIGHTHS for (int eighth = 0; eighth < 8; eighth++, out += width, left -= width) {
      ulong word = fields[eighth][lane];
      // Eight bytes at once where the surplus lands on bytes that this lane has yet to write.
      if (left >= 8) vstore8(as_uchar8(word), 0, out);
      ROLLED for (int i = 0; left < 8 && i < MIN(left, width); i++) out[i] = word >> 8 * i;
    }
  }
}
