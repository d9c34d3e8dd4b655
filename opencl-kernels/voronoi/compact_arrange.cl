// From decoded planes to the layout of compact.cl. Java: ArrangeRows.

#include "../rows/planes.cl"
#include "compact.cl"

// A work-item per row and 2 * INDEX_STEPS steps, which share no word with any others.
KERNEL arrange(global const short *points, global const uchar *indices, global const short *values,
               int4 shape, int kept, int steps, int rowWords, int firstRow, global uint *panels) {
  Planes planes = planesOf(shape);
  int rows = planes.rows, groups = planes.groups, stride = planes.stride;
  int row = get_global_id(0) % rows, firstStep = get_global_id(0) / rows * 2 * INDEX_STEPS;
  global uint *out = panels + rowStart(firstRow + row, rowWords);
  uint escapes = 0, indexWord = 0;
  for (int step = firstStep; step < MIN(steps, firstStep + 2 * INDEX_STEPS); step++) {
    uint stored[FIELD_BITS];
    UNROLL for (int w = 0; w < FIELD_BITS; w++) stored[w] = 0;
    if (step % 2 == 0) escapes = 0;
    if (step % INDEX_STEPS == 0) indexWord = 0;
    for (int byte = 0; byte < 4 && 2 * step + byte / 2 < groups; byte++) {
      int at = row * groups + 2 * step + byte / 2;
      ulong fields = points[byte % 2 * 8 * stride + at] & 1;
      uint escape = 0;
      UNROLL for (int i = 0; i < 8; i++) {
        uint extended = (uint)(points[(byte % 2 * 8 + i) * stride + at] + 3 * (int)Y) >> 1;
        fields ^= (ulong)(extended & (Y - 1)) << i * FIELD_BITS;
        if (extended >> FIELD_BITS != 1) escape = i == 0 ? 1 : 2 * i + (extended >> (FIELD_BITS + 1) & 1);
      }
      UNROLL for (int w = 0; w < FIELD_BITS; w++) stored[w] |= (uint)(fields >> 8 * w & 255) << 8 * byte;
      escapes |= escape << (8 * byte + step % 2 * 4);
      indexWord |= (uint)indices[at] << (byte / 2 * 16 + step % INDEX_STEPS * INDEX_BITS);
    }
    UNROLL for (int w = 0; w < FIELD_BITS; w++) out[fieldsAt(step) + w * PANEL] = stored[w];
    out[escapesAt(step)] = escapes;
    out[indicesAt(step)] = indexWord;
  }
}
