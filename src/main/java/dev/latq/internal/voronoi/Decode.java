package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.rows.Elements;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Takes digits and indices to planes of shorts: the lattice points, and the decoded integers. */
record Decode(
    Planes planes,
    VoronoiCode code,
    DeviceTensor digits,
    DeviceTensor indices,
    DeviceTensor points,
    DeviceTensor values)
    implements Operation {
  private static final int GROUPS_PER_TASK = 2048;

  @Override
  public void specify(Heap heap) {
    ByteBuffer digitsIn = heap.bytes(digits);
    ByteBuffer indicesIn = heap.bytes(indices);
    ByteBuffer pointsOut = heap.bytes(points);
    ShortBuffer valuesOut = heap.bytes(values).asShortBuffer();
    int dimension = code.geometry().dimension();
    int stride = planes.stride();
    Quantize.inRuns(
        planes,
        (first, lanes) -> {
          int[] multipliers =
              Arrays.stream(Elements.get(indicesIn, first, lanes)).map(code::multiplier).toArray();
          int[][] y = new int[dimension][];
          for (int at = first; at < planes.size(); at += dimension * stride) {
            for (int i = 0; i < dimension; i++) {
              y[i] = Elements.get(digitsIn, at + i * stride, lanes);
            }
            Cosets.toPoints(code, y);
            for (int i = 0; i < dimension; i++) {
              valuesOut.put(at + i * stride, Cosets.values(code, i, y[i], multipliers));
              for (int k = 0; k < lanes; k++) {
                pointsOut.putShort(2 * (at + i * stride + k), (short) y[i][k]);
              }
            }
          }
        });
  }

  /** E8 with no garbage, which would grow the heap by many times the matrix. */
  @Override
  public void runFast(Heap heap) {
    if (code.lattice() != Lattice.E8) {
      specify(heap);
      return;
    }
    byte[] digitsIn = heap.bytes(digits).array();
    byte[] indicesIn = heap.bytes(indices).array();
    ByteBuffer pointsOut = heap.bytes(points);
    ByteBuffer valuesOut = heap.bytes(values);
    int[] centre = code.centre().stream().mapToInt(Integer::intValue).toArray();
    int[] basis = IntStream.range(0, 64).map(i -> code.geometry().basis(i % 8, i / 8)).toArray();
    int stride = planes.stride();
    Cores.parallel(
        (planes.count() + GROUPS_PER_TASK - 1) / GROUPS_PER_TASK,
        task -> {
          int[] y = new int[8];
          int[] rest = new int[8];
          for (int group = task * GROUPS_PER_TASK;
              group < Math.min(planes.count(), (task + 1) * GROUPS_PER_TASK);
              group++) {
            int m = code.multiplier(indicesIn[group]);
            for (int at = group; at < planes.size(); at += 8 * stride) {
              toPoint(digitsIn, at, stride, basis, rest, y);
              reduce(y, centre, code.q(), rest);
              for (int i = 0; i < 8; i++) {
                pointsOut.putShort(2 * (at + i * stride), (short) y[i]);
                valuesOut.putShort(
                    2 * (at + i * stride), (short) (m * y[i] - VoronoiCode.offset(m, centre[i])));
              }
            }
          }
        });
  }

  private static void toPoint(byte[] digits, int at, int stride, int[] basis, int[] read, int[] y) {
    for (int i = 0; i < 8; i++) {
      read[i] = digits[at + i * stride] & 255;
    }
    for (int j = 0; j < 8; j++) {
      int sum = 0;
      for (int i = 0; i < 8; i++) {
        sum += basis[8 * j + i] * read[i];
      }
      y[j] = sum;
    }
  }

  /** Takes y to the point of its coset nearest the centre: Gosset.nearest, for one block. */
  private static void reduce(int[] y, int[] centre, int q, int[] rest) {
    int unit = q << VoronoiCode.CENTRE_BITS;
    int sum = 0;
    int parity = 0;
    int signs = 0;
    int farthest = 0;
    int closest = Integer.MAX_VALUE;
    for (int i = 0; i < 8; i++) {
      int x = (y[i] << VoronoiCode.CENTRE_BITS) - centre[i];
      int half = Math.floorDiv(x + unit, 2 * unit);
      y[i] -= 2 * q * half;
      rest[i] = x - 2 * unit * half;
      sum += Math.abs(rest[i]);
      parity ^= half;
      signs ^= rest[i];
      farthest = Math.max(farthest, Math.abs(rest[i]) << 3 | i);
      closest = Math.min(closest, Math.abs(rest[i]) << 3 | i);
    }
    int mendEven = -(parity & 1);
    int mendOdd = mendEven ^ signs >> 31;
    int oddCost = 4 * unit - sum + (2 * (closest >> 3) & mendOdd);
    int odd = (oddCost - (2 * (unit - (farthest >> 3)) & mendEven)) >> 31;
    for (int i = 0; i < 8; i++) {
      y[i] -= (rest[i] >> 31 | 1) * q & odd;
    }
    // A wrong sum is mended by two steps: toward x from an even point, and back from an odd one.
    int mended = ((closest & odd) | (farthest & ~odd)) & 7;
    y[mended] -= (rest[mended] >> 31 | 1) * 2 * q * ((mendOdd & odd) - (mendEven & ~odd));
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(VoronoiPrograms.decoding(code), "decode")
        .overLanes(
            planes.count(),
            digits,
            indices,
            planes.count(),
            planes.stride(),
            VoronoiPrograms.table(launcher, code),
            points,
            values);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("decode", "points", points), new Result("decode", "values", values));
  }
}
