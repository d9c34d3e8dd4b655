// The one entry of gemv, few and gemm. Up to three sets of panels with the same layout share a
// launch: each work-group finds its own, and multiplies by the host's method. Java: Multiply.

#include "totals.cl"
#include METHOD_FILE

// starts: the first work-group of each set, and then their number.
// shape:  the columns, steps and words of a row, and the vectors.
KERNEL PRODUCT(global const uint *panels0, global const int *factors0, global float *out0,
               global const uint *panels1, global const int *factors1, global float *out1,
               global const uint *panels2, global const int *factors2, global float *out2,
               int4 starts, int4 rows, int4 firsts, int4 ends, int4 outOffsets, int4 outPitches,
               int4 firstLines, int4 shape, global const uint *operand, int operandPitch,
               global const int *lineFactors, int lines, int share) {
  local LocalMemory memory;
  int workGroup = get_group_id(0), m = (workGroup >= starts.y) + (workGroup >= starts.z);
  Product p;
  p.panels = OF_MATRIX(m, panels0, panels1, panels2);
  p.rowFactors = OF_MATRIX(m, factors0, factors1, factors2);
  p.rows = ENTRY(m, rows);
  p.first = ENTRY(m, firsts);
  p.top = p.first & -PANEL;
  p.end = ENTRY(m, ends);
  p.columns = shape.x;
  p.steps = shape.y;
  p.rowWords = shape.z;
  p.vectors = shape.w;
  p.operand = operand + ENTRY(m, firstLines) * operandPitch;
  p.lineFactors = lineFactors + ENTRY(m, firstLines);
  p.operandPitch = operandPitch;
  p.lines = lines;
  p.out = OF_MATRIX(m, out0, out1, out2) + ENTRY(m, outOffsets);
  p.outPitch = ENTRY(m, outPitches);
  p.workGroups = ENTRY(m, starts.yzw) - ENTRY(m, starts);
  p.share = share;
  multiplyRows(p, workGroup - ENTRY(m, starts), &memory);
}
