// What the resident layouts share. Sixteen rows form a panel and are interleaved word by word:
// word w of row r is at (r / 16 * rowWords + w) * 16 + r % 16. That is one vector for a CPU and one
// coalesced load for a GPU. A row is cut into steps of 32 weights. A layout file defines
//   void unpackStep(global const uint *row, int step, span words[STEP_WORDS])
//   int positionOf(int slot, int groups)   which rotated coordinate a slot of those words holds
//   KERNEL arrange                         from decoded planes to panels
// For the wide form it may also define SLOT_STEPS, and the operand's words for so many steps:
//   void slotWords(global const int *x, int kept, int groups, int step, uints words[])
// Where pairs/compact.cl defines PAIRED, it takes over the inner loops of the products.
// The host defines WIDE (values are two shorts per word, not four bytes) and PREPARED_WORDS (the
// room for what that file adds to each step of the operand).

#define PANEL 16
#define STEP_WORDS (WIDE ? 16 : 8)
#define TILE_SPANS (TILE_ROWS * SPANS)
#define EACH_SUM(v, r)                            \
  UNROLL for (int v = 0; v < TILE_VECTORS; v++) \
    UNROLL for (int r = 0; r < TILE_SPANS; r++)
#define NOWHERE INT_MAX  // the position of a slot that only pads its step

INLINE size_t rowStart(int row, int rowWords) {
  return (size_t)(row / PANEL) * rowWords * PANEL + row % PANEL;
}

// A vector of the operand is its slots, 16 words with the sum of its values, and the prepared
// words. Those 16 also keep the vectors out of each other's cache sets.
INLINE int preparedAt(int steps) { return steps * STEP_WORDS + 16; }

INLINE int operandPitch(int steps) { return preparedAt(steps) + steps * PREPARED_WORDS; }

#define ARRANGE_PARAMETERS                                                                  \
  global const short *points, global const uchar *indices, global const short *values,      \
      PLANES_PARAMETERS, int kept, int steps, int rowWords, int firstRow, global uint *panels
