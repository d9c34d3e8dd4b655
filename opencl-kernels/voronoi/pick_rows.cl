// Rows of the panels by their numbers, a work-group per row, for any layout that has unpackStep.
// Java: PickRows.

#include "../products/picked.cl"
#include "../products/slots.cl"
#include "host.cl"
#include LAYOUT_FILE

KERNEL pickRows(global const uint *panels, global const int *factors, int rows, int steps,
                int rowWords, int kept, int groups, global const int *numbers, int offset,
                int shift, global short *values, global int *picked) {
  int row = numbers[offset + get_group_id(0)] + shift, lane = row % SPAN;
  if (!pickFactor(factors, rows, row, picked)) return;
  values += get_group_id(0) * kept;
  for (int step = LOCAL_ID; step < steps; step += LOCAL_SIZE) {
    span words[STEP_WORDS];
    unpackStep(panels + rowStart(row - lane, rowWords), step, words);
    UNROLL for (int slot = 0; slot < 32; slot++) {
      uint word = LANE(words[slot * STEP_WORDS / 32], lane);
      int position = positionOf(SLOT_ORDER, 32 * step + slot, groups);
      if (position < kept) {
        values[position] = IN_SHORTS ? as_short((ushort)(word >> slot % 2 * 16))
                                : (int)(word >> slot % 4 * 8 & 255) - 128;
      }
    }
  }
}
