// A band of trellis rows: where its diagonals run, and where a file has their bits. Java: Band.
// A row is a coded bit for each of `width` positions, then bits - 1 plain bits for each of `kept`.

#pragma once
#include "../common/lanes.cl"

#define GROUP 16
#define MAX_ROWS 1024

typedef struct {
  int rows, kept, quarters, fold, width;
} Band;

INLINE Band bandOf(int4 shape) {
  Band band = {shape.x, shape.y, shape.z, shape.w, (shape.y + GROUP - 1) & -GROUP};
  return band;
}

// These take one row or a vector of them.
#define RICH_ROWS(quarters, rows) ((rows) * ((quarters) % 4) >> 2)
#define BITS_OF(quarters, row) \
  ((quarters) / 4 + RICH_ROWS(quarters, (row) + 1) - RICH_ROWS(quarters, row))
#define POSITION(diagonal, row) (((diagonal) & -GROUP) | (((diagonal) + (row)) & (GROUP - 1)))

INLINE int bandRowStart(Band band, int row) {
  int plain = band.quarters / 4 - 1, rich = RICH_ROWS(band.quarters, row);
  return row * (band.width / 8) + (row - rich) * ((band.kept * plain + 7) / 8) +
         rich * ((band.kept * (plain + 1) + 7) / 8);
}

// The plain bits above the coded bit, for the diagonals from `diagonal` on, which lie in one group.
INLINE ints storedCodes(Band band, global const uchar *packed, int row, int diagonal) {
  int group = diagonal / GROUP, plainBits = BITS_OF(band.quarters, row) - 1;
  global const uchar *start = packed + bandRowStart(band, row);
  global const uchar *fields = start + band.width / 8 + 2 * group * plainBits;
  ints place = (countFrom(diagonal) + row) & (GROUP - 1);
  // Eight fields are whole bytes, and four fit in a word.
  ulong low = as_ulong(vload8(0, fields)), high = as_ulong(vload8(0, fields + plainBits));
  ints first = (place & 8) == 0 ? (ints)(int)low : (ints)(int)high;
  ints second =
      (place & 8) == 0 ? (ints)(int)(low >> 4 * plainBits) : (ints)(int)(high >> 4 * plainBits);
  ints plain =
      ((place & 4) == 0 ? first : second) >> (place & 3) * plainBits & ((1 << plainBits) - 1);
  plain = GROUP * group + place < band.kept ? plain : (ints)0;
  return plain << 1 | ((ints)(start[2 * group] | start[2 * group + 1] << 8) >> place & 1);
}

// The coded bits that come `age` ticks before a row's, back along the rings of the same diagonals.
INLINE ints codedBefore(Band band, global const uchar *packed, int row, int diagonal, int age) {
  if (age <= row) return storedCodes(band, packed, row - age, diagonal) & 1;
  int back = (age - row + band.rows - 1) / band.rows;
  row += back * band.rows - age;
  packed += bandRowStart(band, row);
  ints bits;
  ROLLED for (int i = 0; i < LANES; i++) {
    int ring = (diagonal + i) & -band.fold, length = MIN(band.fold, band.width - ring);
    int position = POSITION(ring + (diagonal + i - ring + back * (length - 1)) % length, row);
    LANE(bits, i) = packed[position / 8] >> position % 8 & 1;
  }
  return bits;
}
