// What the host defines for the program of float matrices, with examples. Java: DenseProduct.

#pragma once

#define BLOCK 64   // the lines and the depth that a work-group packs
#define TILE 64    // the rows and the columns of a product that a work-group computes
#define PIECE 1024 // the entries of a row that a work-group combines
