package dev.latq.internal.backend.fast;

import dev.latq.Lattice;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.reference.Cores;
import dev.latq.internal.backend.reference.JavaVoronoiStages;
import dev.latq.internal.backend.reference.Memory;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;
import java.util.stream.IntStream;

/** Loads and decodes E8 with no garbage, which would grow the heap by many times the matrix. */
final class FastVoronoiStages extends JavaVoronoiStages {
  private static final int GROUPS_PER_TASK = 2048;

  private final Spares<RowBytes> unpackers = new Spares<>(RowBytes::new);
  private final Spares<VoronoiRows.Arranger> arrangers = new Spares<>(VoronoiRows.Arranger::new);

  private static final class RowBytes {
    byte[] packed = {};
    byte[] digits = {};
  }

  FastVoronoiStages(Memory memory) {
    super(memory);
  }

  @Override
  public void unpack(Planes planes, Radix radix, In packed, Out digits) {
    int length = planes.groups() * planes.depth();
    int rowBytes = radix.bytes(length);
    ByteBuffer from = memory.in(packed);
    byte[] to = memory.out(digits, planes.size()).array();
    int stride = planes.stride();
    unpackers.parallel(
        (planes.rows() + Panels.ROWS - 1) / Panels.ROWS,
        (worker, panel) -> {
          worker.packed = worker.packed.length < rowBytes ? new byte[rowBytes] : worker.packed;
          worker.digits = worker.digits.length < length ? new byte[length] : worker.digits;
          for (int row = panel * Panels.ROWS;
              row < Math.min(planes.rows(), (panel + 1) * Panels.ROWS);
              row++) {
            from.get(row * rowBytes, worker.packed, 0, rowBytes);
            radix.unpack(worker.packed, rowBytes, worker.digits, length);
            for (int c = 0; c < planes.depth(); c++) {
              for (int group = 0; group < planes.groups(); group++) {
                to[c * stride + row * planes.groups() + group] =
                    worker.digits[group * planes.depth() + c];
              }
            }
          }
        });
  }

  @Override
  public void decode(
      Planes planes, VoronoiCode code, In digits, In indices, Out points, Out values) {
    if (code.lattice() != Lattice.E8) {
      super.decode(planes, code, digits, indices, points, values);
      return;
    }
    byte[] digitsIn = memory.in(digits).array();
    byte[] indicesIn = memory.in(indices).array();
    ByteBuffer pointsOut = memory.out(points, 2 * planes.size());
    ByteBuffer valuesOut = memory.out(values, 2 * planes.size());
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
  public void arrange(
      Planes planes, In points, In indices, In values, Panels panels, int firstRow) {
    if (!(panels instanceof VoronoiRows target)) {
      super.arrange(planes, points, indices, values, panels, firstRow);
      return;
    }
    ByteBuffer pointsIn = memory.in(points);
    ByteBuffer indicesIn = memory.in(indices);
    arrangers.parallel(
        (planes.rows() + Panels.ROWS - 1) / Panels.ROWS,
        (worker, panel) ->
            worker.arrange(target, planes, pointsIn, indicesIn, panel * Panels.ROWS, firstRow));
  }
}
