package dev.latq.internal.product;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.rows.Arithmetic;
import dev.latq.internal.rows.Factor;
import dev.latq.internal.rows.Factors;
import dev.latq.internal.rows.FloatRows;
import dev.latq.internal.rows.Normalise;
import dev.latq.internal.rows.Rotate;
import dev.latq.internal.rows.RowKernels;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.List;

/**
 * Makes float vectors the operand of up to three matrices: for each, normalised, rotated and
 * rounded to its code's limit. Kernels: products/activate.cl and activate_parts.cl.
 */
public record Activate(FloatRows floats, Rotation rotation, List<Target> targets, Operand operand)
    implements Operation {
  /**
   * What one matrix asks of a vector.
   *
   * @param gains for the columns, with 30 fraction bits
   * @param unit what the vector's scale is multiplied by
   */
  public record Target(DeviceTensor gains, int limit, float unit) {}

  /** The work-groups that share a line, where a GPU has too few lines to fill it. */
  private static final int PARTS = 16;

  private static final int MOST_VECTORS_IN_PARTS = 8;

  /** A shorter transform takes one work-group less time than the further launches would. */
  private static final int LEAST_SIZE_IN_PARTS = 1024;

  /** A part must fit the tile of rows/rotate.cl. */
  private static final int LARGEST_SIZE_IN_PARTS = PARTS * 4096;

  /** Each work-group works in a row of its own, and all of those are one buffer. */
  private static final int MOST_WORK_INTS = 1 << 22;

  private static final Program WHOLE = Program.of("products/activate.cl", Slots.MACROS);
  private static final Program IN_PARTS =
      Program.of("products/activate_parts.cl", Slots.MACROS, Program.macro("PARTS", PARTS));

  @Override
  public void specify(Heap heap) {
    ByteBuffer in = heap.bytes(floats.tensor());
    ByteBuffer factors = heap.bytes(operand.factors());
    for (int m = 0; m < targets.size(); m++) {
      Target target = targets.get(m);
      int[] gains = new int[floats.columns()];
      heap.bytes(target.gains).asIntBuffer().get(gains);
      int kept = operand.slots().get(m).kept();
      int firstLine = m * floats.rows();
      ShortBuffer out = operand.onHeap(heap, m);
      Cores.parallel(
          floats.rows(),
          row ->
              activate(new Normalise(in, floats, row), gains, target, out.slice(row * kept, kept))
                  .write(factors, Factors.stride(operand.lines()), firstLine + row));
    }
  }

  private Factor activate(Normalise vector, int[] gains, Target target, ShortBuffer line) {
    int code = vector.normalise(gains);
    int[] x = vector.values;
    Rotate.forward(x, rotation);
    int peak = 1;
    for (int j = 0; j < line.limit(); j++) {
      peak = Math.max(peak, Math.abs(x[j]));
    }
    int divisor = (peak + target.limit - 1) / target.limit;
    for (int j = 0; j < line.limit(); j++) {
      line.put(j, (short) Arithmetic.scale(x[j], (1 << 30) / divisor, 30));
    }
    int exponent = vector.exponent - 127;
    int power = (code >> 7) - Factors.SCALE_BIAS - exponent - Rotation.unitBits(x.length);
    float scale = code == 0 ? 0 : (float) (128 + (code & 127)) * (float) divisor * target.unit;
    return new Factor(
        Arithmetic.timesPowerOfTwo(scale, power, Arithmetic.INFINITY),
        (float) vector.mean * 0x1p-23f,
        vector.exponent == 255 ? Factors.NOT_FINITE : exponent);
  }

  /** The parameters from lines to sizes. */
  private Object[] sources(Object[] tables) {
    return new Object[] {
      operand.lines(),
      Operand.place(targets, 0).gains,
      Operand.place(targets, 1).gains,
      Operand.place(targets, 2).gains,
      tables
    };
  }

  /** Those from slots0 on. */
  private Object[] output(Launcher launcher) {
    List<Slots> slots = operand.slots();
    float[] units = {
      Operand.place(targets, 0).unit, Operand.place(targets, 1).unit, Operand.place(targets, 2).unit
    };
    return new Object[] {
      Operand.place(slots, 0).shape(),
      Operand.place(slots, 1).shape(),
      Operand.place(slots, 2).shape(),
      Operand.entries(slots, Slots::bias),
      Operand.entries(targets, Target::limit),
      units,
      operand.values(),
      operand.pitch(launcher.form()),
      operand.factors()
    };
  }

  /** The arguments from lines on, for a kernel that takes whole lines in so many work-groups. */
  public Object[] arguments(Launcher launcher, int workGroups) {
    DeviceTensor work = RowKernels.work(launcher, workGroups, rotation.columns);
    return new Object[] {
      sources(RowKernels.tables(launcher, rotation)),
      work,
      RowKernels.spare(launcher, work, workGroups, rotation),
      output(launcher)
    };
  }

  @Override
  public void launch(Launcher launcher) {
    Object[] vectors = {floats.tensor().asView(), floats.type().id, floats.rows()};
    if (!launcher.form().wide() && suitsParts()) {
      Object[] tables = RowKernels.tables(launcher, rotation);
      launchInParts(launcher, new Object[] {vectors, sources(tables)}, tables, output(launcher));
      return;
    }
    int workGroups = launcher.workGroupsFor(operand.lines());
    launcher
        .kernel(WHOLE, "activate")
        .overWorkGroups(workGroups, vectors, arguments(launcher, workGroups));
  }

  private boolean suitsParts() {
    return floats.rows() <= MOST_VECTORS_IN_PARTS
        && rotation.size >= LEAST_SIZE_IN_PARTS
        && rotation.size <= LARGEST_SIZE_IN_PARTS
        && operand.lines() * PARTS * rotation.columns <= MOST_WORK_INTS;
  }

  private void launchInParts(Launcher launcher, Object[] input, Object[] tables, Object[] output) {
    int lines = operand.lines();
    int columns = rotation.columns;
    DeviceTensor statistics = launcher.temporary(ElementType.INT, 4 * lines);
    DeviceTensor[] passes = {
      RowKernels.work(launcher, lines, columns), RowKernels.work(launcher, lines, columns)
    };
    DeviceTensor work = RowKernels.work(launcher, lines * PARTS, columns);
    launcher
        .kernel(IN_PARTS, "firstPass")
        .overWorkGroups(lines * PARTS, input, work, statistics, passes[0]);
    for (int pass = 1; pass < rotation.passes(); pass++) {
      launcher
          .kernel(IN_PARTS, "laterPass")
          .overWorkGroups(lines * PARTS, passes[(pass - 1) % 2], tables, pass, passes[pass % 2]);
    }
    launcher
        .kernel(IN_PARTS, "activateParts")
        .overWorkGroups(
            lines * PARTS,
            passes[(rotation.passes() - 1) % 2],
            statistics,
            columns,
            floats.rows(),
            lines,
            output);
  }

  @Override
  public List<Result> results() {
    return List.of(
        new Result("activate", "operand factors", operand.factors().columns(0, operand.lines())));
  }
}
