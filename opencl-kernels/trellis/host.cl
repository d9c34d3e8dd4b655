// What the host defines for the kernels of this folder, with examples. See common/host.cl.
// Java: SearchRings, TrellisLayout, LevelMacros.

#pragma once

#define MEMORY 8  // the coded bits before a weight's own that its window has
#define SEAM 32   // viterbi.cl: the ticks on each side of a ring's seam that decide its state there

// For the layout.
#define QUARTERS 16   // the rate, in quarters of a bit
#define BAND_BITS 10  // a band has 2 to this power rows
#define TAPS {0}      // by age, the label of a window with that one bit set
#define LEVELS {0}    // all 256, each plus 128
#define FIRST_INDEX 0   // on x86: the index of a weight whose sources are all 0
#define MATRICES {{0}}  // with GFNI: by row of a panel, what each source adds to the index
#define NIBBLES {{0}}   // without: the same as a table for each nibble
#define IN_CELLS 0      // whether the levels are sums from three short tables
#define CELLS {{0}}     // and those
