package dev.latq.internal.rows;

import dev.latq.internal.matrix.Rotation;
import java.util.Arrays;

/** The rotation of one row, and its inverse. Each pass is exact but for one rounding. */
public final class Rotate {
  private Rotate() {}

  public static void forward(int[] row, Rotation rotation) {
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

  public static void backward(int[] row, Rotation rotation) {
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

  /**
   * The sums are exact, so their order does not matter. Here every round transforms runs of four
   * and deals the results out to the quarters of the row, which brings the next two bits of the
   * index to the bottom; after the last round each bit is back in its place.
   */
  private static void hadamard(int[] row, int start, int size, int norm) {
    int[] from = Arrays.copyOfRange(row, start, start + size);
    int[] to = new int[size];
    for (int left = size; left > 1; left /= 4) {
      if (left == 2) {
        byTwos(from, to);
      } else {
        byFours(from, to);
      }
      int[] done = to;
      to = from;
      from = done;
    }
    Arithmetic.scale(from, norm, 30);
    System.arraycopy(from, 0, row, start, size);
  }

  private static void byTwos(int[] from, int[] to) {
    int half = from.length / 2;
    for (int i = 0; i < half; i++) {
      to[i] = from[2 * i] + from[2 * i + 1];
      to[i + half] = from[2 * i] - from[2 * i + 1];
    }
  }

  private static void byFours(int[] from, int[] to) {
    int quarter = from.length / 4;
    for (int i = 0; i < quarter; i++) {
      int a = from[4 * i] + from[4 * i + 1];
      int b = from[4 * i] - from[4 * i + 1];
      int c = from[4 * i + 2] + from[4 * i + 3];
      int d = from[4 * i + 2] - from[4 * i + 3];
      to[i] = a + c;
      to[i + quarter] = b + d;
      to[i + 2 * quarter] = a - c;
      to[i + 3 * quarter] = b - d;
    }
  }
}
