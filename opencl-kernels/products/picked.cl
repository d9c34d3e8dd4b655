// What the kernels that pick rows share. Work-group i takes row numbers[i] + shift of the panels,
// if they have it. Its position p goes to values[i * kept + p]. Java: PickRows.

#pragma once
#include "../rows/factor.cl"

// Copies the row's factor to entry i of `picked`, and says whether there is such a row.
INLINE bool pickFactor(global const int *factors, int rows, int row, global int *picked) {
  if (row < 0 || row >= rows) return false;
  for (int plane = LOCAL_ID; plane < 3; plane += LOCAL_SIZE) {
    picked[plane * factorStride(get_num_groups(0)) + get_group_id(0)] =
        factors[plane * factorStride(rows) + row];
  }
  return true;
}
