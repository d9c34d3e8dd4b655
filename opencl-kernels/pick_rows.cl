// Rows of the panels by their numbers, a team per row, for any layout that has unpackStep.
// Position p of the i-th row asked for goes to values[i * kept + p]. Java: HeapPanels.decode.

KERNEL pickRows(global const uint *panels, int steps, int rowWords, int kept, int groups,
                global const int *numbers, global short *values) {
  int row = numbers[get_group_id(0)], lane = row % SPAN;
  values += get_group_id(0) * kept;
  for (int step = MEMBER; step < steps; step += TEAM) {
    span words[STEP_WORDS];
    unpackStep(panels + rowStart(row - lane, rowWords), step, words);
    UNROLL for (int slot = 0; slot < 32; slot++) {
      uint word = LANE(words[slot * STEP_WORDS / 32], lane);
      int position = positionOf(32 * step + slot, groups);
      if (position < kept) {
        values[position] = WIDE ? as_short((ushort)(word >> slot % 2 * 16))
                                : (int)(word >> slot % 4 * 8 & 255) - 128;
      }
    }
  }
}
