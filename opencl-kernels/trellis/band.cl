// A band of trellis rows: where its lanes run, and where a file has their bits. Java: Band.
// A row is a coded bit for each of `width` positions, then bits - 1 plain bits for each of `kept`.

#define GROUP 16
#define MAX_ROWS 1024

typedef struct {
  int rows, kept, quarters, fold, width;
} Band;

#define BAND_PARAMETERS int rows, int kept, int quarters, int fold
#define BAND {rows, kept, quarters, fold, (kept + GROUP - 1) & -GROUP}

// These take one row or a vector of them.
#define RICH_ROWS(quarters, rows) ((rows) * ((quarters) % 4) >> 2)
#define BITS_OF(quarters, row) \
  ((quarters) / 4 + RICH_ROWS(quarters, (row) + 1) - RICH_ROWS(quarters, row))
#define POSITION(lane, row) (((lane) & -GROUP) | (((lane) + (row)) & (GROUP - 1)))

INLINE int bandRowStart(Band band, int row) {
  int plain = band.quarters / 4 - 1, rich = RICH_ROWS(band.quarters, row);
  return row * (band.width / 8) + (row - rich) * ((band.kept * plain + 7) / 8) +
         rich * ((band.kept * (plain + 1) + 7) / 8);
}

// The plain bits above the coded bit, for the lanes from `lane` on, which lie in one group.
INLINE ints storedCodes(Band band, global const uchar *packed, int row, int lane) {
  int group = lane / GROUP, plainBits = BITS_OF(band.quarters, row) - 1;
  global const uchar *start = packed + bandRowStart(band, row);
  global const uchar *fields = start + band.width / 8 + 2 * group * plainBits;
  ints place = (countFrom(lane) + row) & (GROUP - 1);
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

// The coded bits that come `age` steps before a row's, back along the rings of the same lanes.
INLINE ints codedBefore(Band band, global const uchar *packed, int row, int lane, int age) {
  if (age <= row) return storedCodes(band, packed, row - age, lane) & 1;
  int lanesBack = (age - row + band.rows - 1) / band.rows;
  row += lanesBack * band.rows - age;
  packed += bandRowStart(band, row);
  ints bits;
  ROLLED for (int i = 0; i < LANES; i++) {
    int ring = (lane + i) & -band.fold, length = MIN(band.fold, band.width - ring);
    int position = POSITION(ring + (lane + i - ring + lanesBack * (length - 1)) % length, row);
    LANE(bits, i) = packed[position / 8] >> position % 8 & 1;
  }
  return bits;
}
