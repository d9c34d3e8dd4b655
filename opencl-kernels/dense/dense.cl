// Sums and products of float matrices. Java: DenseProduct, Combine.
//
// Entry k of line i of an operand is at offset + i * lineStep + k * depthStep. Packed, it is at
// (i / 16 * depth + k) * 16 + i % 16, and the lines are filled up with zeros to whole tiles.
//
// Each entry of a product is one chain of fused multiply-adds, in the order of k, which OpenCL
// rounds exactly. No factor is between 0 and 2^-40 in size, so no sum is denormal.

#include "../common/lanes.cl"
#include "host.cl"

// The sums that a work-item keeps in registers: ROWS by VECTORS vectors.
#define ROWS (LANES == 1 || VECTOR_BITS == 512 ? 8 : VECTOR_BITS == 256 ? 4 : 2)
#define VECTORS (LANES == 1 ? 8 : VECTOR_BITS == 512 ? 2 : 1)
#define COLUMNS (VECTORS * LANES)
#define AHEAD 256  // how many floats ahead a CPU fetches

INLINE floats inRange(floats x) {
  ints bits = AS_INTS(x), size = bits & INT_MAX;
  ints kept = (bits & INT_MIN) | LEAST(size, (ints)as_int(0x1p50f));
  return AS_FLOATS(size < as_int(0x1p-40f) ? (ints)0 : kept);
}

// PoCL's fma is a call, and its compiler may target a processor that lacks the instruction.
INLINE floats fused(floats a, floats b, floats sum) {
#if VECTOR_BITS == 512
  __asm__("vfmadd231ps %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
  return sum;
#elif VECTOR_BITS == 256
  float8 low = sum.lo, high = sum.hi;
  __asm__("vfmadd231ps %2, %1, %0" : "+x"(low) : "x"(a.lo), "x"(b.lo));
  __asm__("vfmadd231ps %2, %1, %0" : "+x"(high) : "x"(a.hi), "x"(b.hi));
  return (floats)(low, high);
#else
  return fma(a, b, sum);
#endif
}

// The type is 0 for float32, 1 for bfloat16 and 2 for float16.
INLINE floats entries(global const void *from, int type, int at) {
  if (type == 0) return inRange(LOAD(float, (global const float *)from + at));
  ints stored = CONVERT(ints, LOAD(ushort, (global const ushort *)from + at));
  if (type == 1) return inRange(AS_FLOATS(stored << 16));
  ints size = stored & 0x7fff;
  ints wide = size < 0x400 ? AS_INTS(CONVERT(floats, size) * 0x1p-24f) : (size << 13) + (112 << 23);
  return inRange(AS_FLOATS((stored & 0x8000) << 16 | wide));
}

INLINE int packedAt(int line, int k, int depth) { return (line / 16 * depth + k) * 16 + line % 16; }

INLINE floats weighted(floats x, float sign, global const float *weights, int at) {
  return at < 0 ? x * sign : inRange(x * inRange(weights[at])) * sign;
}

// A work-group per BLOCK lines and BLOCK of their entries. There are no weights if firstWeight < 0.
KERNEL packLines(global const void *from, int type, int offset, int lineStep, int depthStep,
                 int lines, int depth, float sign, global const float *weights, int firstWeight,
                 global float *packed) {
  int blocks = (depth + BLOCK - 1) / BLOCK;
  int firstLine = (int)get_group_id(0) / blocks * BLOCK;
  int firstK = (int)get_group_id(0) % blocks * BLOCK;
#if LANES == 16
  if (lineStep != 1) {
    for (int line = firstLine; line < firstLine + BLOCK; line += 16) {
      for (int k = firstK; k < MIN(depth, firstK + BLOCK); k += 16) {
        uints square[16];
        UNROLL for (int i = 0; i < 16; i++) {
          int at = offset + MIN(line + i, lines - 1) * lineStep + k;
          square[i] = line + i < lines ? AS_UINTS(entries(from, type, at)) : (uints)0;
        }
        transposeWords(square, 16);
        for (int i = 0; i < MIN(16, depth - k); i++) {
          int weight = firstWeight < 0 ? -1 : firstWeight + k + i;
          STORE(float, packed + packedAt(line, k + i, depth),
                weighted(AS_FLOATS(square[i]), sign, weights, weight));
        }
      }
    }
    return;
  }
#endif
  SHARED_FOR(i, BLOCK * BLOCK) {
    // Neighbouring work-items read neighbouring entries.
    int line = firstLine + (lineStep == 1 ? i % BLOCK : i / BLOCK);
    int k = firstK + (lineStep == 1 ? i / BLOCK : i % BLOCK);
    if (k < depth) {
      floats x = entries(from, type, offset + MIN(line, lines - 1) * lineStep + k * depthStep);
      x = countFrom(line) < lines ? x : (floats)0;
      STORE(float, packed + packedAt(line, k, depth),
            weighted(x, sign, weights, firstWeight < 0 ? -1 : firstWeight + k));
    }
  }
}

// A work-group per tile; those that follow each other share their columns.
KERNEL multiplyPacked(global const float *left, global const float *right, int rows, int columns,
                      int depth, int adds, global float *out, int offset, int pitch) {
  int tiles = (rows + TILE - 1) / TILE;
  for (int part = LOCAL_ID; part < TILE / ROWS * (TILE / COLUMNS); part += LOCAL_SIZE) {
    int down = LANES == 1 ? part / (TILE / COLUMNS) : part % (TILE / ROWS);
    int across = LANES == 1 ? part % (TILE / COLUMNS) : part / (TILE / ROWS);
    int row = (int)get_group_id(0) % tiles * TILE + down * ROWS;
    int column = (int)get_group_id(0) / tiles * TILE + across * COLUMNS;
    if (row >= rows || column >= columns) continue;
    global float *to = out + offset + row * pitch + column;
    floats sums[ROWS][VECTORS];
    UNROLL for (int r = 0; r < ROWS; r++) {
      UNROLL for (int v = 0; v < VECTORS; v++) {
        bool exists = adds && row + r < rows && column + v * LANES < columns;
        sums[r][v] = exists ? inRange(LOAD(float, to + r * pitch + v * LANES)) : (floats)0;
      }
    }
    global const float *a = left + packedAt(row, 0, depth);
    global const float *b = right + packedAt(column, 0, depth);
    int vectorStep = LANES == 1 ? 1 : 16 * depth;
    SUMMING for (int k = 0; k < depth; k++, a += 16, b += 16) {
      floats others[VECTORS];
      PREFETCH(a + AHEAD);
      UNROLL for (int v = 0; v < VECTORS; v++) PREFETCH(b + v * vectorStep + AHEAD);
      UNROLL for (int v = 0; v < VECTORS; v++) others[v] = LOAD(float, b + v * vectorStep);
      UNROLL for (int r = 0; r < ROWS; r++) {
        floats one = a[r];
        UNROLL for (int v = 0; v < VECTORS; v++) sums[r][v] = fused(one, others[v], sums[r][v]);
      }
    }
    UNROLL for (int r = 0; r < ROWS; r++) {
      UNROLL for (int v = 0; v < VECTORS; v++) {
        int left = columns - column - v * LANES;
        if (row + r < rows && left > 0) {
          STORE_SOME(float, to + r * pitch + v * LANES, sums[r][v], left);
        }
      }
    }
  }
}

// out = a * x + b * y. A work-group per PIECE entries of a row.
KERNEL combine(float a, global const void *x, int xOffset, int xPitch, int type, float b,
               global const float *y, int yOffset, int yPitch, int columns, global float *out,
               int offset, int pitch) {
  int pieces = (columns + PIECE - 1) / PIECE;
  int row = (int)get_group_id(0) / pieces, first = (int)get_group_id(0) % pieces * PIECE;
  SHARED_FOR(i, MIN(PIECE, columns - first)) {
    int j = first + i;
    floats scaled = inRange(entries(y, 0, yOffset + row * yPitch + j) * b);
    floats sum = fused(entries(x, type, xOffset + row * xPitch + j), a, scaled);
    STORE_SOME(float, out + offset + row * pitch + j, inRange(sum), columns - j);
  }
}
