// What the layouts share. Sixteen rows form a panel and are interleaved word by word: word w of row
// r is at (r / 16 * rowWords + w) * 16 + r % 16. That is one vector for a CPU and one coalesced
// load for a GPU. A row is cut into steps of 32 weights. Java: Panels.

#pragma once
#include "../common/dot.cl"
#include "host.cl"

#define PANEL 16
#define STEP_WORDS (IN_SHORTS ? 16 : 8)
#define BYTES 0x01010101u  // times a byte, that byte in all four places

INLINE size_t rowStart(int row, int rowWords) {
  return (size_t)(row / PANEL) * rowWords * PANEL + row % PANEL;
}
