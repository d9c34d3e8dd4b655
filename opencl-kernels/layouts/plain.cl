// The layout for any code: decoded values as shorts, in the order of the rotated row.

INLINE void unpackStep(global const uint *row, int step, span words[STEP_WORDS]) {
  row += (size_t)step * (STEP_WORDS * PANEL);
  UNROLL for (int w = 0; w < STEP_WORDS; w++) {
    PREFETCH(row + (4 * STEP_WORDS + w) * PANEL);
    words[w] = LOAD_SPAN(row + w * PANEL);
  }
}

INLINE int positionOf(int slot, int groups) { return slot; }

// A work-item per row and step.
KERNEL arrange(ARRANGE_PARAMETERS) {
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
