package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Memory.parallel;

import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;

/** The stages between rotated integers and packed digits, which work on groups of blocks. */
abstract class CodeStages extends RowStages {
  /** Groups per parallel task. */
  private static final int RUN = 256;

  @Override
  public void quantize(Planes planes, Search search, boolean step) {
    ByteBuffer input = memory.in(step ? Role.STEP_INPUT : Role.INPUT);
    ByteBuffer digits = memory.out(step ? Role.STEP_DIGITS : Role.DIGITS, planes.size());
    ByteBuffer indices = memory.out(step ? Role.STEP_INDICES : Role.INDICES, planes.stride());
    ByteBuffer values = memory.out(step ? Role.STEP_VALUES : Role.VALUES, 2 * planes.size());
    int stride = planes.stride();
    parallel(
        (planes.count() + RUN - 1) / RUN,
        run -> {
          Quantize encoder = new Quantize(search);
          for (int group = run * RUN; group < Math.min(planes.count(), (run + 1) * RUN); group++) {
            int at = group;
            for (int[] block : encoder.input) {
              for (int i = 0; i < block.length; i++, at += stride) {
                block[i] = input.getShort(2 * at);
              }
            }
            indices.put(group, (byte) encoder.run());
            at = group;
            for (int block = 0; block < encoder.input.length; block++) {
              for (int i = 0; i < encoder.input[block].length; i++, at += stride) {
                digits.put(at, (byte) encoder.digits[block][i]);
                values.putShort(2 * at, (short) encoder.values[block][i]);
              }
            }
          }
        });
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
          for (int group = 0, i = 0; group < planes.groups(); group++) {
            for (int c = 0; c < planes.depth(); c++) {
              ordered[i++] = from.get(c * stride + row * planes.groups() + group);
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
    ByteBuffer values = memory.out(Role.VALUES, 2 * planes.size());
    int stride = planes.stride();
    parallel(
        (planes.count() + RUN - 1) / RUN,
        run -> {
          Decode decoder = new Decode(code);
          int[] y = new int[code.geometry().dimension()];
          for (int group = run * RUN; group < Math.min(planes.count(), (run + 1) * RUN); group++) {
            int m = code.multiplier(indices.get(group));
            for (int at = group; at < planes.size(); at += y.length * stride) {
              for (int i = 0; i < y.length; i++) {
                y[i] = digits.get(at + i * stride) & 0xff;
              }
              decoder.toPoint(y);
              for (int i = 0; i < y.length; i++) {
                int value = m * y[i] - VoronoiCode.offset(m, code.centre().get(i));
                points.putShort(2 * (at + i * stride), (short) y[i]);
                values.putShort(2 * (at + i * stride), (short) value);
              }
            }
          }
        });
  }
}
