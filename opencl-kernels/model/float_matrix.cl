// A matrix that was kept as floats. Java: FloatProduct, FloatRows.
//
// It lies in panels of P = FLOAT_PANEL rows: entry (r, c) at (r / P * columns + c) * P + r % P.
// A product is summed in the order of the columns. Both factors are bounded, so no sum is denormal.

#include "bounded.cl"
#include "host.cl"

// The vectors of rows whose sums stay in registers together.
#define TOGETHER (VECTOR_BITS == 512 ? 4 : 1)

INLINE floats widened(ints stored) {
  if (FLOAT_TYPE == 1) return AS_FLOATS(stored << 16);
  ints size = stored & 0x7fff;
  ints wide = size < 0x400 ? AS_INTS(CONVERT(floats, size) * 0x1p-24f) : (size << 13) + (112 << 23);
  return AS_FLOATS((stored & 0x8000) << 16 | wide);
}

INLINE floats loadWeights(global const uint *panels, size_t at) {
  if (FLOAT_TYPE == 0) return LOAD(float, panels + at);
  return widened(CONVERT(ints, LOAD(ushort, (global const ushort *)panels + at)));
}

// A work-group per panel and VECTORS vectors.
KERNEL floatProduct(global const uint *panels, int rows, int columns, global const float *input,
                    int vectors, global float *output, int offset, int pitch) {
  int shares = (vectors + VECTORS - 1) / VECTORS;
  int panel = (int)get_group_id(0) / shares, first = (int)get_group_id(0) % shares * VECTORS;
  for (int row = LOCAL_ID * LANES; row < FLOAT_PANEL; row += LOCAL_SIZE * LANES * TOGETHER) {
    floats sums[VECTORS][TOGETHER] = {{0}};
    size_t at = (size_t)panel * columns * FLOAT_PANEL + row;
    SUMMING for (int column = 0; column < columns; column++, at += FLOAT_PANEL) {
      UNROLL for (int i = 0; i < TOGETHER; i++) {
        floats weights = loadWeights(panels, at + i * LANES);
        UNROLL for (int v = 0; v < VECTORS; v++) {
          float x = input[(size_t)MIN(first + v, vectors - 1) * columns + column];
          sums[v][i] += timesInRange(weights, x);
        }
      }
    }
    UNROLL for (int v = 0; v < VECTORS; v++) {
      UNROLL for (int i = 0; i < TOGETHER; i++) {
        int r = panel * FLOAT_PANEL + row + i * LANES;
        if (first + v < vectors && r < rows) {
          STORE_SOME(float, output + offset + (first + v) * pitch + r, sums[v][i], rows - r);
        }
      }
    }
  }
}

// A work-group per row that is asked for. Rows of other panels are left alone.
KERNEL floatRows(global const uint *panels, int firstRow, int rows, int columns,
                 global const int *numbers, global float *output) {
  int row = numbers[get_group_id(0)] - firstRow;
  if (row < 0 || row >= rows) return;
  for (int column = LOCAL_ID; column < columns; column += LOCAL_SIZE) {
    size_t at = ((size_t)(row / FLOAT_PANEL) * columns + column) * FLOAT_PANEL + row % FLOAT_PANEL;
    output[get_group_id(0) * columns + column] = LANE(loadWeights(panels, at), 0);
  }
}
