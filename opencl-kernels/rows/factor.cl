// What scales a row's integers back to floats. Java: Factor, Factors.

#pragma once
#include "../common/arithmetic.cl"

#define NOT_FINITE 1000  // the exponent of a vector that holds NaN or infinity
#define SCALE_BIAS 192

// Scale, mean and exponent of some rows; in a buffer, three planes of whole panels.
typedef struct {
  floats scale, mean;
  ints exponent;
} Factor;

INLINE int factorStride(int rows) { return (rows + 15) & -16; }

INLINE Factor factorOfLanes(global const int *factors, int rows, int first) {
  Factor factor;
  factor.scale = AS_FLOATS(LOAD(int, factors + first));
  factor.mean = AS_FLOATS(LOAD(int, factors + factorStride(rows) + first));
  factor.exponent = LOAD(int, factors + 2 * factorStride(rows) + first);
  return factor;
}

INLINE Factor factorOfRow(global const int *factors, int rows, int row) {
  Factor factor;
  factor.scale = as_float(factors[row]);
  factor.mean = as_float(factors[factorStride(rows) + row]);
  factor.exponent = factors[2 * factorStride(rows) + row];
  return factor;
}

// The float product of rows and a vector, from their exact dot product.
INLINE floats product(Factor row, Factor vector, floats dot, int columns) {
  floats sum = dot * row.scale * vector.scale + row.mean * (vector.mean * (float)columns);
  ints bits = AS_INTS(timesPowerOfTwo(sum, row.exponent + vector.exponent, FLOAT_INFINITY));
  return AS_FLOATS(vector.exponent == NOT_FINITE ? (ints)0x7fc00000 : bits);
}
