// What the host defines for the kernels of this folder, with examples. See common/host.cl.

#pragma once

// The orders of an operand's slots. Java: Slots.
#define ROW_ORDER 0
#define GROUPS_IN_SHORTS 1
#define GROUPS_IN_BYTES 2
#define STRIPS_IN_BYTES 3

#define PARTS 16         // activate_parts.cl: work-groups that share a vector
#define LOOKUP_VECTORS 8  // lookup.cl: vectors per work-item

// For one layout. Java: ProductPrograms.
#define IN_SHORTS 0        // values are two shorts per word, not four bytes
#define LONG_TOTALS 0      // a dot product may exceed 32 bits
#define TILE_STEP_WORDS 8  // what a step of a row takes in a tile
#define LEAST_STEPS 1      // the steps that are decoded together; a row has a multiple
#define TILE_ROWS 4        // gemm.cl: its sums in registers, in crews of rows
#define TILE_VECTORS 4     // and in vectors
#define ROUNDS 1           // gemm.cl: the most such tiles that a crew works through
#define FEW 8              // few.cl: the most vectors
#define PRODUCT gemm       // product.cl: the kernel's name
#define METHOD_FILE "../products/gemm.cl"  // defines LocalMemory and multiplyRows
#define TILE_FILE "../voronoi/tile.cl"     // defines Tables, openTables and fillTile
#define RUN_FILE "../products/run.cl"      // defines multiplyRun
