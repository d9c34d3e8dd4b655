package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;

/** Works on groups of blocks, many side by side. */
public class JavaVoronoiStages implements VoronoiStages {
  /** Groups per parallel task. */
  private static final int LANES = 1024;

  protected final Memory memory;

  protected JavaVoronoiStages(Memory memory) {
    this.memory = memory;
  }

  @Override
  public void quantize(
      Planes planes, Search search, In input, Out digits, Out indices, Out values) {
    ShortBuffer in = memory.in(input).asShortBuffer();
    ByteBuffer digitsOut = memory.out(digits, planes.size());
    ByteBuffer indicesOut = memory.out(indices, planes.stride());
    ShortBuffer valuesOut = memory.out(values, 2 * planes.size()).asShortBuffer();
    VoronoiCode code = search.code();
    int dimension = code.geometry().dimension();
    inRuns(
        planes,
        (first, lanes) -> {
          int[][][] x = new int[code.groupBlocks()][dimension][];
          for (int c = 0; c < planes.depth(); c++) {
            x[c / dimension][c % dimension] = Memory.get(in, c * planes.stride() + first, lanes);
          }
          Quantize coded = new Quantize(search, x);
          Memory.put(indicesOut, first, coded.indices);
          int[] multipliers = Arrays.stream(coded.indices).map(code::multiplier).toArray();
          for (int block = 0; block < x.length; block++) {
            int[][] y = coded.points[block];
            int at = block * dimension * planes.stride() + first;
            for (int i = 0; i < dimension; i++) {
              valuesOut.put(at + i * planes.stride(), Decode.values(code, i, y[i], multipliers));
            }
            Decode.toDigits(code, y);
            for (int i = 0; i < dimension; i++) {
              Memory.put(digitsOut, at + i * planes.stride(), y[i]);
            }
          }
        });
  }

  private interface Run {
    void of(int firstGroup, int lanes);
  }

  private static void inRuns(Planes planes, Run run) {
    parallel(
        (planes.count() + LANES - 1) / LANES,
        i -> run.of(i * LANES, Math.min(LANES, planes.count() - i * LANES)));
  }

  @Override
  public void settle(
      Planes planes,
      int group,
      In groupDigits,
      In groupIndices,
      In groupValues,
      Out digits,
      Out indices,
      Out values) {
    GroupView view = planes.group(group);
    Planes alone = view.alone();
    ByteBuffer digitsOut = memory.out(digits, planes.size());
    ByteBuffer indicesOut = memory.out(indices, planes.stride());
    ByteBuffer valuesOut = memory.out(values, 2 * planes.size());
    ByteBuffer digitsIn = memory.in(groupDigits);
    ByteBuffer indicesIn = memory.in(groupIndices);
    ByteBuffer valuesIn = memory.in(groupValues);
    for (int row = 0; row < planes.rows(); row++) {
      indicesOut.put(view.at(row, 0), indicesIn.get(row));
      for (int c = 0; c < planes.depth(); c++) {
        digitsOut.put(view.at(row, c), digitsIn.get(alone.at(row, c)));
        valuesOut.putShort(2 * view.at(row, c), valuesIn.getShort(2 * alone.at(row, c)));
      }
    }
  }

  @Override
  public void pack(Planes planes, Radix radix, In digits, Out packed) {
    int rowBytes = radix.bytes(planes.groups() * planes.depth());
    ByteBuffer from = memory.in(digits);
    ByteBuffer to = memory.out(packed, rowBytes * planes.rows());
    int stride = planes.stride();
    parallel(
        planes.rows(),
        row -> {
          byte[] ordered = new byte[planes.groups() * planes.depth()];
          byte[] plane = new byte[planes.groups()];
          for (int c = 0; c < planes.depth(); c++) {
            from.get(c * stride + row * plane.length, plane);
            for (int group = 0; group < plane.length; group++) {
              ordered[group * planes.depth() + c] = plane[group];
            }
          }
          byte[] bytes = new byte[rowBytes];
          radix.pack(ordered, bytes);
          to.put(row * rowBytes, bytes);
        });
  }

  @Override
  public void unpack(Planes planes, Radix radix, In packed, Out digits) {
    int rowBytes = radix.bytes(planes.groups() * planes.depth());
    ByteBuffer from = memory.in(packed);
    ByteBuffer to = memory.out(digits, planes.size());
    int stride = planes.stride();
    parallel(
        planes.rows(),
        row -> {
          byte[] bytes = new byte[rowBytes];
          from.get(row * rowBytes, bytes);
          byte[] ordered = new byte[planes.groups() * planes.depth()];
          radix.unpack(bytes, ordered);
          for (int group = 0, i = 0; group < planes.groups(); group++) {
            for (int c = 0; c < planes.depth(); c++) {
              to.put(c * stride + row * planes.groups() + group, ordered[i++]);
            }
          }
        });
  }

  @Override
  public void decode(
      Planes planes, VoronoiCode code, In digits, In indices, Out points, Out values) {
    ByteBuffer digitsIn = memory.in(digits);
    ByteBuffer indicesIn = memory.in(indices);
    ByteBuffer pointsOut = memory.out(points, 2 * planes.size());
    ShortBuffer valuesOut = memory.out(values, 2 * planes.size()).asShortBuffer();
    int dimension = code.geometry().dimension();
    int stride = planes.stride();
    inRuns(
        planes,
        (first, lanes) -> {
          int[] multipliers =
              Arrays.stream(Memory.get(indicesIn, first, lanes)).map(code::multiplier).toArray();
          int[][] y = new int[dimension][];
          for (int at = first; at < planes.size(); at += dimension * stride) {
            for (int i = 0; i < dimension; i++) {
              y[i] = Memory.get(digitsIn, at + i * stride, lanes);
            }
            Decode.toPoints(code, y);
            for (int i = 0; i < dimension; i++) {
              valuesOut.put(at + i * stride, Decode.values(code, i, y[i], multipliers));
              for (int k = 0; k < lanes; k++) {
                pointsOut.putShort(2 * (at + i * stride + k), (short) y[i][k]);
              }
            }
          }
        });
  }

  @Override
  public void arrange(
      Planes planes, In points, In indices, In values, Panels panels, int firstRow) {
    int kept = panels.rowFormat().kept();
    ByteBuffer in = memory.in(values);
    parallel(
        planes.rows(),
        row ->
            ((PlainRows) panels).values[firstRow + row] =
                Memory.positions(in, planes, row, kept, kept));
  }
}
