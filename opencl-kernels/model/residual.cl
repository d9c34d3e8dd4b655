// The residual stream, a work-group per token. Java: AddAndNorm.
//
//   stream = (adds ? stream : 0) + (normsBranch ? norm(branch, branchNorm) : branch) * scale
//   normed = norm(stream, nextNorm)

#pragma once
#include "sums.cl"

INLINE float squaresOfRow(global const float *row, int width, NEAR float *parts) {
  SHARED_FOR(part, SUM_PARTS) {
    floats sum = 0;
    SUMMING for (int j = part; j < width; j += SUM_PARTS) {
      floats x = loadWithin(row, j, width);
      sum += times(x, x);
    }
    put(parts + part, sum);
  }
  return sumOf(parts);
}

// factors: the scale, one over the width, and the two norms' epsilons.
INLINE void addAndNormRow(global const float *branch, global const float *branchNorm,
                          bool normsBranch, bool adds, global float *stream,
                          global const float *nextNorm, float4 factors, global float *normed,
                          int width, NEAR float *parts) {
  floats factor = 1;
  if (!SKIPS_BARRIERS || normsBranch) {
    factor = normFactor(squaresOfRow(branch, width, parts), factors.y, factors.z);
  }
  SHARED_FOR(j, width) {
    floats x = bounded(LOAD(float, branch + j));
    if (normsBranch) x = times(times(x, factor), LOAD(float, branchNorm + j));
    x = times(x, factors.x);
    if (adds) x = bounded(x + LOAD(float, stream + j));
    STORE_SOME(float, stream + j, x, width - j);
  }
  SYNC();
  factor = normFactor(squaresOfRow(stream, width, parts), factors.y, factors.w);
  SHARED_FOR(j, width) {
    floats x = times(times(LOAD(float, stream + j), factor), LOAD(float, nextNorm + j));
    STORE_SOME(float, normed + j, x, width - j);
  }
}

KERNEL addAndNorm(global const float *branch, global const float *branchNorm, global float *stream,
                  global const float *nextNorm, int normsBranch, int adds, float4 factors,
                  global float *normed, int width) {
  NEAR float parts[SUM_PARTS];
  size_t start = get_group_id(0) * (size_t)width;
  addAndNormRow(branch + start, branchNorm, normsBranch, adds, stream + start, nextNorm, factors,
                normed + start, width, parts);
}
