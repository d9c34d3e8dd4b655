package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;

/** The stages between rotated integers and packed digits, which work on groups of blocks. */
abstract class CodeStages extends RowStages {
  /** Groups per parallel task. */
  private static final int LANES = 1024;

  @Override
  public void quantize(Planes planes, Search search, boolean step) {
    ShortBuffer input = memory.in(step ? Role.STEP_INPUT : Role.INPUT).asShortBuffer();
    ByteBuffer digits = memory.out(step ? Role.STEP_DIGITS : Role.DIGITS, planes.size());
    ByteBuffer indices = memory.out(step ? Role.STEP_INDICES : Role.INDICES, planes.stride());
    ShortBuffer values =
        memory.out(step ? Role.STEP_VALUES : Role.VALUES, 2 * planes.size()).asShortBuffer();
    VoronoiCode code = search.code();
    int dimension = code.geometry().dimension();
    inRuns(
        planes,
        (first, lanes) -> {
          int[][][] x = new int[code.groupBlocks()][dimension][];
          for (int c = 0; c < planes.depth(); c++) {
            x[c / dimension][c % dimension] = Memory.get(input, c * planes.stride() + first, lanes);
          }
          Quantize coded = new Quantize(search, x);
          Memory.put(indices, first, coded.indices);
          int[] multipliers = Arrays.stream(coded.indices).map(code::multiplier).toArray();
          for (int block = 0; block < x.length; block++) {
            int[][] y = coded.points[block];
            int at = block * dimension * planes.stride() + first;
            for (int i = 0; i < dimension; i++) {
              values.put(at + i * planes.stride(), Decode.values(code, i, y[i], multipliers));
            }
            Decode.toDigits(code, y);
            for (int i = 0; i < dimension; i++) {
              Memory.put(digits, at + i * planes.stride(), y[i]);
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
  public void feedForward(Planes planes, int group) {
    Planes step = planes.step();
    ByteBuffer input = memory.in(Role.INPUT);
    ByteBuffer errors = memory.in(Role.ERRORS);
    ByteBuffer target = memory.out(Role.STEP_INPUT, 2 * step.size());
    int pairs = group * ((planes.depth() + 1) / 2);
    short[] weights = new short[2 * pairs * planes.depth()];
    memory.in(Role.FEEDBACK).asShortBuffer().get(0, weights);
    parallel(
        planes.rows(),
        row -> {
          // These sums may wrap around on the way; their ends are far inside 32 bits.
          int[] sums = new int[planes.depth()];
          for (int pair = 0; pair < pairs; pair++) {
            int both = errors.getInt(4 * (pair * step.stride() + row));
            for (int c = 0, at = 2 * pair * sums.length; c < sums.length; c++, at += 2) {
              sums[c] += (short) both * weights[at] + (both >> 16) * weights[at + 1];
            }
          }
          for (int c = 0; c < sums.length; c++) {
            int x = input.getShort(2 * planes.at(row, c * planes.groups() + group));
            x += (sums[c] + (1 << (FEEDBACK_BITS - 1))) >> FEEDBACK_BITS;
            target.putShort(2 * step.at(row, c), (short) Arithmetic.clamp(x, Short.MAX_VALUE));
          }
        });
  }

  @Override
  public void settle(Planes planes, int group, int valueGain) {
    Planes step = planes.step();
    int pairs = (planes.depth() + 1) / 2;
    ByteBuffer digits = memory.out(Role.DIGITS, planes.size());
    ByteBuffer indices = memory.out(Role.INDICES, planes.stride());
    ByteBuffer values = memory.out(Role.VALUES, 2 * planes.size());
    ByteBuffer errors = memory.out(Role.ERRORS, 4 * pairs * planes.groups() * step.stride());
    for (int row = 0; row < planes.rows(); row++) {
      indices.put(planes.at(row, group), memory.in(Role.STEP_INDICES).get(row));
      for (int c = 0; c < 2 * pairs; c++) {
        int error = 0;
        if (c < planes.depth()) {
          int at = planes.at(row, c * planes.groups() + group);
          short value = memory.in(Role.STEP_VALUES).getShort(2 * step.at(row, c));
          digits.put(at, memory.in(Role.STEP_DIGITS).get(step.at(row, c)));
          values.putShort(2 * at, value);
          error = memory.in(Role.INPUT).getShort(2 * at) - ((value * valueGain + 128) >> 8);
        }
        errors.putShort(
            4 * ((group * pairs + c / 2) * step.stride() + row) + 2 * (c % 2),
            (short) Arithmetic.clamp(error, Short.MAX_VALUE));
      }
    }
  }

  @Override
  public void correlate(Planes planes) {
    ByteBuffer input = memory.in(Role.INPUT);
    ByteBuffer values = memory.in(Role.VALUES);
    ByteBuffer sums = memory.out(Role.SUMS, 24 * planes.depth() * STRIPS);
    int length = planes.stride() / STRIPS;
    parallel(
        planes.depth() * STRIPS,
        strip -> {
          long inputs = 0;
          long both = 0;
          long outputs = 0;
          int plane = strip / STRIPS * planes.stride();
          int first = strip % STRIPS * length;
          for (int at = first; at < Math.min(first + length, planes.count()); at++) {
            long x = input.getShort(2 * (plane + at));
            long value = values.getShort(2 * (plane + at));
            inputs += x * x;
            both += x * value;
            outputs += value * value;
          }
          sums.putLong(24 * strip, inputs).putLong(24 * strip + 8, both);
          sums.putLong(24 * strip + 16, outputs);
        });
  }

  @Override
  public void pack(Planes planes, Radix radix, Role digits, Role packed) {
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
  public void unpack(Planes planes, Radix radix, Role packed, Role digits) {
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
  public void decode(Planes planes, VoronoiCode code) {
    ByteBuffer digits = memory.in(Role.DIGITS);
    ByteBuffer indices = memory.in(Role.INDICES);
    ByteBuffer points = memory.out(Role.POINTS, 2 * planes.size());
    ShortBuffer values = memory.out(Role.VALUES, 2 * planes.size()).asShortBuffer();
    int dimension = code.geometry().dimension();
    int stride = planes.stride();
    inRuns(
        planes,
        (first, lanes) -> {
          int[] multipliers =
              Arrays.stream(Memory.get(indices, first, lanes)).map(code::multiplier).toArray();
          int[][] y = new int[dimension][];
          for (int at = first; at < planes.size(); at += dimension * stride) {
            for (int i = 0; i < dimension; i++) {
              y[i] = Memory.get(digits, at + i * stride, lanes);
            }
            Decode.toPoints(code, y);
            for (int i = 0; i < dimension; i++) {
              values.put(at + i * stride, Decode.values(code, i, y[i], multipliers));
              for (int k = 0; k < lanes; k++) {
                points.putShort(2 * (at + i * stride + k), (short) y[i][k]);
              }
            }
          }
        });
  }
}
