// Rows of trellis panels by their numbers, a work-group per row. Java: PickRows.

#include "../products/picked.cl"
#include "../products/slots.cl"
#include "levels.cl"

KERNEL pickRows(global const uint *panels, global const int *factors, int rows, int steps,
                int rowWords, int kept, int groups, global const int *numbers, int offset,
                int shift, global short *values, global int *picked) {
  local Tables tables;
  openTables(&tables);
  int row = numbers[offset + get_group_id(0)] + shift;
  if (!pickFactor(factors, rows, row, picked)) return;
  Panel panel = panelOf(row, steps, rowWords);
  values += get_group_id(0) * kept;
  ROLLED SHARED_FOR(task, steps / 2 * LINE) {
    uints weights[PANEL], own = 0;
    decodeStrip(panels, panel, task / LINE, task % LINE, &tables, weights);
    UNROLL for (int r = 0; r < PANEL; r++) own |= weights[r] & (uint)-(r == row % PANEL);
    for (int byte = 0; byte < 4 * LANES; byte++) {
      int slot = 4 * (task - task % LINE + (task + byte / 4 + row) % LINE) + byte % 4;
      int position = positionOf(STRIPS_IN_BYTES, slot, groups);
      if (position < kept)
        values[position] = (int)(LANE(own, byte / 4) >> byte % 4 * 8 & 255) - 128;
    }
  }
}
