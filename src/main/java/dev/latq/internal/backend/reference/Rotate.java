package dev.latq.internal.backend.reference;

import dev.latq.internal.matrix.Rotation;

/** The rotation of one row, and its inverse. Each pass is exact but for one rounding. */
final class Rotate {
  private Rotate() {}

  static void forward(int[] row, Rotation rotation) {
    for (int pass = 0; pass < rotation.passes(); pass++) {
      if (pass == 2) {
        int[] before = row.clone();
        for (int i = 0; i < row.length; i++) {
          row[i] = before[rotation.shuffle[i]];
        }
      }
      flipSigns(row, rotation, pass);
      hadamard(row, rotation.start(pass), rotation.size, rotation.norm());
    }
  }

  static void backward(int[] row, Rotation rotation) {
    for (int pass = rotation.passes() - 1; pass >= 0; pass--) {
      hadamard(row, rotation.start(pass), rotation.size, rotation.norm());
      flipSigns(row, rotation, pass);
      if (pass == 2) {
        int[] before = row.clone();
        for (int i = 0; i < row.length; i++) {
          row[rotation.shuffle[i]] = before[i];
        }
      }
    }
  }

  private static void flipSigns(int[] row, Rotation rotation, int pass) {
    int start = rotation.start(pass);
    for (int i = 0; i < rotation.size; i++) {
      int flip = rotation.signs[pass * rotation.size + i];
      row[start + i] = (row[start + i] ^ flip) - flip;
    }
  }

  /** Two stages at a time; the sums are exact, so their order does not matter. */
  private static void hadamard(int[] x, int start, int size, int norm) {
    int stride = 1;
    for (; 4 * stride <= size; stride *= 4) {
      for (int k = 0; k < size / 4; k++) {
        int i = start + 4 * k - 3 * (k & (stride - 1));
        int a = x[i] + x[i + stride];
        int b = x[i] - x[i + stride];
        int c = x[i + 2 * stride] + x[i + 3 * stride];
        int d = x[i + 2 * stride] - x[i + 3 * stride];
        x[i] = a + c;
        x[i + stride] = b + d;
        x[i + 2 * stride] = a - c;
        x[i + 3 * stride] = b - d;
      }
    }
    if (stride < size) {
      for (int i = start; i < start + stride; i++) {
        int difference = x[i] - x[i + stride];
        x[i] += x[i + stride];
        x[i + stride] = difference;
      }
    }
    for (int i = start; i < start + size; i++) {
      x[i] = Arithmetic.scale(x[i], norm, 30);
    }
  }
}
