// From decoded planes to the layout of plain.cl. Java: ArrangeRows.

#include "../rows/planes.cl"
#include "plain.cl"

// A work-item per row and step.
KERNEL arrange(global const short *values, int4 shape, int kept, int steps, int rowWords,
               int firstRow, global uint *panels) {
  Planes planes = planesOf(shape);
  int rows = planes.rows, groups = planes.groups, stride = planes.stride;
  int row = get_global_id(0) % rows, step = get_global_id(0) / rows;
  if (step >= steps) return;
  global short *out = (global short *)(panels + rowStart(firstRow + row, rowWords));
  int c = 32 * step / groups, g = 32 * step % groups;
  for (int position = 32 * step; position < 32 * step + 32; position++) {
    out[position / 2 * 2 * PANEL + position % 2] =
        position < kept ? values[c * stride + row * groups + g] : 0;
    if (++g == groups) {
      g = 0;
      c++;
    }
  }
}
