// The product through a table of block products: a work-item per row and eight vectors. It has one
// form only, because vector gathers are no faster than loads. Java: Lookup.
// Block b of row r is word (r / 16 * blocks + b) * 16 + r % 16: its number, and its multiplier <<
// 16.

#include "../rows/factor.cl"
#include "host.cl"

KERNEL lookup(global const int *rowNumbers, global const int *rowFactors, int rows,
              global const int *vectorNumbers, global const int *vectorFactors, int vectors,
              int blocks, int columns, global const char *table, int side, global float *out) {
  int row = get_global_id(0) % rows, first = get_global_id(0) / rows * LOOKUP_VECTORS;
  if (first >= vectors) return;
  rowNumbers += row / 16 * blocks * 16 + row % 16;
  vectorNumbers += first / 16 * blocks * 16 + first % 16;
  long totals[LOOKUP_VECTORS];
  UNROLL for (int v = 0; v < LOOKUP_VECTORS; v++) totals[v] = 0;
  ROLLED for (int block = 0; block < blocks; block++) {
    int a = rowNumbers[16 * block];
    global const char *line = table + (a & 0xffff) * side;
    global const short *b = (global const short *)(vectorNumbers + 16 * block);
    UNROLL for (int v = 0; v < LOOKUP_VECTORS; v++) {
      totals[v] += (long)(a >> 16) * (b[2 * v + 1] * line[b[2 * v]]);
    }
  }
  Factor ofRow = factorOfRow(rowFactors, rows, row);
  UNROLL for (int v = 0; v < LOOKUP_VECTORS; v++) {
    if (first + v < vectors) {
      Factor ofVector = factorOfRow(vectorFactors, vectors, first + v);
      out[(first + v) * rows + row] =
          LANE(product(ofRow, ofVector, longToFloat(totals[v]), columns), 0);
    }
  }
}
