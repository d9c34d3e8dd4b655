// What the host defines for the kernels of this folder and for the lattices, with examples. See
// common/host.cl. Java: VoronoiPrograms, VoronoiLayout.

#pragma once

// For quantize.cl and decode.cl.
#define DIMENSION 8
#define BASIS {{1}}  // a row for each vector
#define LATTICE_FILE "../lattices/gosset.cl"  // defines nearest and inside
#define SHORT_LANES 0    // 16-bit lanes, for a lattice whose search has room in them
#define Q 16             // the nesting ratio
#define BLOCKS 2         // per group
#define SHIFTED 0        // the centre moves decoded values
#define INPUT_BITS 7     // fraction bits of the input
#define FRACTION_BITS 8  // and of a block in lattice units

// For the layouts.
#define LAYOUT_FILE "../voronoi/compact.cl"  // defines unpackStep
#define STEP_FILE "../voronoi/unpacked.cl"   // defines dotStep
#define UNPACK_FILE "../voronoi/unpacked.cl" // defines unpackForTile
#define SLOT_ORDER GROUPS_IN_BYTES
#define UNROLLED_STEPS 1  // the addresses of this many steps are found at once
#define FIELD_BITS 4
#define INDEX_BITS 2
#define INDEX_STEPS 8  // the steps that one word of indices serves
#define MULTIPLIERS {4, 5, 6, 7}
#define CENTRE {0}

// For compact_arrange.cl: a word of digits in the file, and the part of it that 32 bits hold.
#define WORD_DIGITS 8
#define WORD_BITS 32
#define LOW_DIGITS 8
#define LOW_POWER 4294967296UL  // Q to that power
