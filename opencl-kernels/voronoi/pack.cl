// Between planes of digits and rows of bytes. Java: Pack, Unpack.
// A row's digits go group after group into words of wordDigits, least significant first, and the
// words into a little-endian bit stream. Eight words end on a byte, so a work-item takes eight.

#include "../rows/planes.cl"

typedef struct {
  int row, digit, byte, coordinate, at;
} Cursor;

INLINE Cursor openCursor(Planes planes, int wordDigits, int wordBits) {
  int runs = (planes.groups * planes.depth + 8 * wordDigits - 1) / (8 * wordDigits);
  int row = get_global_id(0) / runs, run = get_global_id(0) % runs, digit = run * 8 * wordDigits;
  Cursor cursor = {row, digit, run * wordBits, digit % planes.depth, 0};
  cursor.at = cursor.coordinate * planes.stride + row * planes.groups + digit / planes.depth;
  return cursor;
}

INLINE void advance(Cursor *cursor, Planes planes) {
  bool last = ++cursor->coordinate == planes.depth;
  cursor->at += last ? 1 - (planes.depth - 1) * planes.stride : planes.stride;
  cursor->coordinate = last ? 0 : cursor->coordinate;
}

KERNEL pack(global const uchar *digits, int4 shape, int q, int wordDigits, int wordBits,
            ulong magic, int rowBytes, global uchar *packed) {
  Planes planes = planesOf(shape);
  int count = planes.groups * planes.depth;
  Cursor cursor = openCursor(planes, wordDigits, wordBits);
  if (cursor.row >= planes.rows) return;
  packed += cursor.row * rowBytes;
  ulong pending = 0;
  int pendingBits = 0;
  for (int w = 0; w < 8; w++, cursor.digit += wordDigits) {
    ulong word = 0, power = 1;
    for (int i = MIN(wordDigits, count - cursor.digit); i > 0; i--, power *= q) {
      word += digits[cursor.at] * power;
      advance(&cursor, planes);
    }
    pending |= word << pendingBits;
    for (pendingBits += wordBits; pendingBits >= 8; pendingBits -= 8, pending >>= 8) {
      if (cursor.byte < rowBytes) packed[cursor.byte++] = pending;
    }
  }
}

// A word is divided by q as the high half of its product with `magic`.
KERNEL unpack(global const uchar *packed, int4 shape, int q, int wordDigits, int wordBits,
            ulong magic, int rowBytes, global uchar *digits) {
  Planes planes = planesOf(shape);
  int count = planes.groups * planes.depth;
  Cursor cursor = openCursor(planes, wordDigits, wordBits);
  if (cursor.row >= planes.rows) return;
  packed += cursor.row * rowBytes;
  ulong pending = 0;
  int pendingBits = 0;
  for (int w = 0; w < 8; w++, cursor.digit += wordDigits) {
    for (; pendingBits < wordBits; pendingBits += 8) {
      pending |= (cursor.byte < rowBytes ? (ulong)packed[cursor.byte++] : 0) << pendingBits;
    }
    ulong word = pending & ((1UL << wordBits) - 1);
    pending >>= wordBits;
    pendingBits -= wordBits;
    for (int i = MIN(wordDigits, count - cursor.digit); i > 0; i--) {
      ulong above = mul_hi(word, magic);
      digits[cursor.at] = word - above * q;
      word = above;
      advance(&cursor, planes);
    }
  }
}

// The same where q is 2^bits and a group is whole runs of eight digits: each lane takes one group,
// and each of its runs is `bits` bytes. Rows then need no padding, so groups follow each other.

KERNEL packBits(global const uchar *digits, int4 shape, int bits, global uchar *packed) {
  Planes planes = planesOf(shape);
  int depth = planes.depth, stride = planes.stride;
  int first = get_global_id(0) * LANES, count = MIN(LANES, planes.rows * planes.groups - first);
  if (count <= 0) return;
  int groupBytes = depth / 8 * bits;
  for (int run = 0; run < depth / 8; run++) {
    uints halves[2] = {0, 0};
    UNROLL for (int i = 0; i < 8; i++) {
      PREFETCH(digits + (8 * run + i) * stride + first + 8 * LANES);
      halves[i / 4] |=
          CONVERT(uints, LOAD(uchar, digits + (8 * run + i) * stride + first)) << (i % 4 * bits);
    }
    ulongs words = CONVERT(ulongs, halves[0]) | CONVERT(ulongs, halves[1]) << (4 * bits);
    ulong each[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) each[lane] = LANE(words, lane);
    for (int lane = 0; lane < count; lane++) {
      global uchar *out = packed + (first + lane) * groupBytes + run * bits;
      ulong word = each[lane];
      if (bits & 8) vstore8(as_uchar8(word), 0, out);
      if (bits & 4) vstore4(as_uchar4((uint)word), 0, out);
      if (bits & 2) vstore2(as_uchar2((ushort)(word >> 8 * (bits & 4))), 0, out + (bits & 4));
      if (bits & 1) out[bits & 6] = word >> 8 * (bits & 6);
    }
  }
}

KERNEL unpackBits(global const uchar *packed, int4 shape, int bits, global uchar *digits) {
  Planes planes = planesOf(shape);
  int depth = planes.depth, stride = planes.stride;
  int first = get_global_id(0) * LANES;
  if (first >= planes.rows * planes.groups) return;
  int groupBytes = depth / 8 * bits;
  for (int run = 0; run < depth / 8; run++) {
    ulongs words;
    UNROLL for (int lane = 0; lane < LANES; lane++) {
      LANE(words, lane) = as_ulong(vload8(0, packed + (first + lane) * groupBytes + run * bits));
    }
    uints halves[2] = {CONVERT(uints, words), CONVERT(uints, words >> (4 * bits))};
    UNROLL for (int i = 0; i < 8; i++) {
      uints digit = halves[i / 4] >> (i % 4 * bits) & (uint)((1 << bits) - 1);
      STORE(uchar, digits + (8 * run + i) * stride + first, CONVERT(uchars, digit));
    }
  }
}

// Copies one group, coded alone under error feedback, into the planes of all: a work-item per row.
// Java: Settle.
KERNEL settle(int4 shape, int group, int aloneStride, global const uchar *groupDigits,
              global const uchar *groupIndices, global const short *groupValues,
              global uchar *digits, global uchar *indices, global short *values) {
  Planes planes = planesOf(shape);
  int groups = planes.groups;
  // Not get_global_id: Intel's CPU runtime then skips the whole kernel if a work-group is one.
  int row = get_group_id(0) * LOCAL_SIZE + LOCAL_ID;
  if (row >= planes.rows) return;
  indices[row * groups + group] = groupIndices[row];
  for (int c = 0; c < planes.depth; c++) {
    int at = c * planes.stride + row * groups + group;
    digits[at] = groupDigits[c * aloneStride + row];
    values[at] = groupValues[c * aloneStride + row];
  }
}
