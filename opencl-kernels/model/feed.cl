// A step on each token's row, and then products/activate.cl on the result, as one launch. Wide form
// only: on a CPU a launch costs more than such a step. Java: Feed.

#pragma once
#include "../products/line.cl"
#include "entries.cl"
#include "residual.cl"

#if LANES > 1
// The step is addAndNorm, or else gate with `other` for the ups and stepFactors.xy for its slopes.
// how: whether it gates, whether it norms the branch, whether it adds, and the tokens.
KERNEL feed(global float *rows, global const float *other, global const float *branchNorm,
            global float *stream, global const float *nextNorm, float4 stepFactors, int4 how,
            int lines, global const int *gains0, global const int *gains1, global const int *gains2,
            global const char *signs, global const int *shuffle, int4 sizes, global int *work,
            global int *spare, int4 slots0, int4 slots1, int4 slots2, int4 biases, int4 limits,
            float4 units, global uint *operand, int operandPitch, global int *factors) {
  local long shared[LOCAL_SIZE];
  local int tile[TILE];
  floats powers[PIECE / LANES], inverses[PIECE / LANES];
  float parts[SUM_PARTS];
  Rotation rotation = rotationOf(signs, shuffle, sizes);
  Lines to = {operand, factors, work, spare, operandPitch, lines};
  int width = rotation.columns, tokens = how.w;
  OWN_FOR(token, tokens) {
    int start = token * width;
    if (how.x) {
      for (int j = start; j < start + width; j += PIECE) {
        gatePiece(rows + j, other + j, MIN(PIECE, start + width - j), stepFactors.x, stepFactors.y,
                  powers, inverses);
      }
    } else {
      addAndNormRow(other + start, branchNorm, how.y, how.z, stream + start, nextNorm, stepFactors,
                    rows + start, width, parts);
    }
    ROLLED for (int m = 0; m * tokens < lines; m++) {
      Target target = {OF_MATRIX(m, gains0, gains1, gains2),
                       slotsOf(OF_MATRIX(m, slots0, slots1, slots2), ENTRY(m, biases)),
                       ENTRY(m, limits), ENTRY(m, units)};
      activateLine(openRow(rows, 0, width, start), rotation, target, to, m * tokens + token, shared,
                   tile);
    }
  }
}
#endif
