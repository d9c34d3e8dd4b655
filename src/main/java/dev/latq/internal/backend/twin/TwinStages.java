package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Runs each stage on both and compares what it wrote. Panels and operands have a layout of their
 * own on each side, so a fault in those shows in the product.
 */
final class TwinStages implements Stages {
  private final Stages java;
  private final Stages device;
  private final Map<String, Long> compared;
  private String stage = "";

  private record Both(Panels java, Panels device) implements Panels {
    @Override
    public Coding coding() {
      return device.coding();
    }

    @Override
    public int rows() {
      return device.rows();
    }

    @Override
    public long bytes() {
      return device.bytes();
    }

    @Override
    public void close() {
      device.close();
    }
  }

  TwinStages(Stages java, Stages device, Map<String, Long> compared) {
    this.java = java;
    this.device = device;
    this.compared = compared;
  }

  private void both(String name, Consumer<Stages> call) {
    stage = name;
    call.accept(java);
    call.accept(device);
  }

  @SuppressWarnings("ReferenceEquality")
  private Panels of(Stages side, Panels panels) {
    return side == java ? ((Both) panels).java : ((Both) panels).device;
  }

  /** Compares the first {@code length} values of each line; the rest is padding. */
  private void compare(Role role, int size, int lines, int length, int pitch) {
    int bytes = size * ((lines - 1) * pitch + length);
    ByteBuffer expected = java.read(role, bytes);
    ByteBuffer found = device.read(role, bytes);
    for (int line = 0; line < lines; line++) {
      int start = size * line * pitch;
      int differs =
          expected.slice(start, size * length).mismatch(found.slice(start, size * length));
      if (differs >= 0) {
        int at = start + differs / size * size;
        throw new DeviceException(
            "stage %s differs from Java in %s, line %s, value %s: expected 0x%s, found 0x%s"
                .formatted(
                    stage,
                    role,
                    line,
                    differs / size,
                    hex(expected, at, size),
                    hex(found, at, size)));
      }
    }
    compared.merge(stage, (long) lines * length, Long::sum);
  }

  private static String hex(ByteBuffer bytes, int at, int size) {
    long value = 0;
    for (int i = size - 1; i >= 0; i--) {
      value = value << 8 | (bytes.get(at + i) & 0xff);
    }
    return Long.toHexString(value);
  }

  private void compare(Role role, int size, int lines, int length) {
    compare(role, size, lines, length, length);
  }

  private void compare(Role role, int size, Planes planes) {
    compare(role, size, planes.depth(), planes.count(), planes.stride());
  }

  private void compareCodes(Planes planes, boolean step) {
    compare(step ? Role.STEP_INDICES : Role.INDICES, 1, planes.indices());
    compare(step ? Role.STEP_VALUES : Role.VALUES, 2, planes);
    compare(step ? Role.STEP_DIGITS : Role.DIGITS, 1, planes);
  }

  @Override
  public void write(Role role, int bytes, Consumer<ByteBuffer> writer) {
    java.write(role, bytes, writer);
    device.write(role, bytes, into -> into.put(java.read(role, bytes)));
  }

  @Override
  public ByteBuffer read(Role role, int bytes) {
    return device.read(role, bytes);
  }

  @Override
  public void centre(FloatRows floats) {
    both("centre", side -> side.centre(floats));
    compare(Role.STATISTICS, 4, floats.rows(), 2, 4);
  }

  @Override
  public void sumColumns(FloatRows floats) {
    both("sumColumns", side -> side.sumColumns(floats));
    compare(Role.SUMS, 8, 1, floats.columns());
    compare(Role.CHANGES, 4, 1, floats.columns());
  }

  @Override
  public void normaliseAndRotate(
      FloatRows floats, int[] gains, Rotation rotation, Planes planes, int kept, int gain) {
    both("normalise", side -> side.normaliseAndRotate(floats, gains, rotation, planes, kept, gain));
    compare(Role.STATISTICS, 4, floats.rows(), 3, 4);
    stage = "rotate";
    compare(Role.INPUT, 2, planes);
  }

  @Override
  public void quantize(Planes planes, Search search, boolean step) {
    both("quantize", side -> side.quantize(planes, search, step));
    compareCodes(planes, step);
  }

  @Override
  public void feedForward(Planes planes, int group) {
    both("feedForward", side -> side.feedForward(planes, group));
    compare(Role.STEP_INPUT, 2, planes.step());
  }

  @Override
  public void settle(Planes planes, int group, int valueGain) {
    both("settle", side -> side.settle(planes, group, valueGain));
    if (group == planes.groups() - 1) {
      compareCodes(planes, false);
      int lines = (planes.depth() + 1) / 2 * planes.groups();
      compare(Role.ERRORS, 4, lines, planes.rows(), planes.step().stride());
    }
  }

  @Override
  public void correlate(Planes planes) {
    both("correlate", side -> side.correlate(planes));
    compare(Role.SUMS, 8, planes.depth() * STRIPS, 3);
  }

  @Override
  public void pack(Planes planes, Radix radix, Role digits, Role packed) {
    both("pack", side -> side.pack(planes, radix, digits, packed));
    compare(packed, 1, planes.rows(), radix.bytes(planes.groups() * planes.depth()));
  }

  @Override
  public void unpack(Planes planes, Radix radix, Role packed, Role digits) {
    both("unpack", side -> side.unpack(planes, radix, packed, digits));
    compare(digits, 1, planes);
  }

  @Override
  public void decode(Planes planes, VoronoiCode code) {
    both("decode", side -> side.decode(planes, code));
    compare(Role.POINTS, 2, planes);
    compare(Role.VALUES, 2, planes);
  }

  @Override
  public void unrotate(Planes planes, Rotation rotation, int kept, int shift) {
    both("unrotate", side -> side.unrotate(planes, rotation, kept, shift));
    compare(Role.WORK, 4, planes.rows(), rotation.columns, FloatRows.pitch(rotation.columns));
  }

  @Override
  public void restore(int rows, int columns, int[] gains) {
    both("restore", side -> side.restore(rows, columns, gains));
    compare(Role.FLOATS, 4, rows, columns);
  }

  @Override
  public Panels allocate(Coding coding, int rows) {
    return new Both(java.allocate(coding, rows), device.allocate(coding, rows));
  }

  @Override
  public void arrange(Planes planes, Panels panels, int firstRow) {
    both("arrange", side -> side.arrange(planes, of(side, panels), firstRow));
  }

  @Override
  public void keepFactors(Panels panels) {
    both("keepFactors", side -> side.keepFactors(of(side, panels)));
  }

  @Override
  public void activate(
      FloatRows floats, int[] gains, float factor, Rotation rotation, Panels panels) {
    both("activate", side -> side.activate(floats, gains, factor, rotation, of(side, panels)));
    compare(Role.OPERAND_FACTORS, 4, 3, floats.rows(), Factors.stride(floats.rows()));
  }

  @Override
  public void gather(Planes planes, int kept, boolean wide, Panels panels) {
    both("gather", side -> side.gather(planes, kept, wide, of(side, panels)));
  }

  @Override
  public void multiply(Panels panels, int vectors, boolean wide) {
    both("multiply", side -> side.multiply(of(side, panels), vectors, wide));
    compare(Role.PRODUCTS, 4, vectors, panels.rows());
  }

  @Override
  public void lookup(int rows, int vectors, int blocks, int columns, byte[] table) {
    both("lookup", side -> side.lookup(rows, vectors, blocks, columns, table));
    compare(Role.PRODUCTS, 4, vectors, rows);
  }

  @Override
  public void scan(int strips) {
    both("scan", side -> side.scan(strips));
    compare(Role.SUMS, 8, strips, 1);
  }

  @Override
  public void close() {
    device.close();
  }
}
