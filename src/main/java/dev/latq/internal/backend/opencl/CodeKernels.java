package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.WeakHashMap;

/** Launches the stages between rotated integers and packed digits. */
abstract class CodeKernels extends RowKernels {
  // Where the fields of struct Table in lattice.cl begin, in ints.
  private static final int MULTIPLIERS = 5;
  private static final int RECIPROCALS = MULTIPLIERS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int BOUNDS = RECIPROCALS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int PEAKS = BOUNDS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int CENTRE = PEAKS + VoronoiCode.MAX_MULTIPLIERS;

  /** Writing out a recipe takes longer than a small launch. Each dither is a key of its own. */
  private final Map<Object, Program> programs = new WeakHashMap<>();

  CodeKernels(OpenClBackend backend) {
    super(backend);
  }

  @Override
  public void quantize(Planes planes, Search search, boolean step) {
    queue
        .kernel(programs.computeIfAbsent(search, s -> Program.quantize(search)), "quantize")
        .overLanes(
            planes.count(),
            scratch.in(step ? Role.STEP_INPUT : Role.INPUT),
            planes.count(),
            planes.stride(),
            scratch.table(search, tableBytes(search.code()), into -> writeTable(search, into)),
            scratch.out(step ? Role.STEP_DIGITS : Role.DIGITS, planes.size()),
            scratch.out(step ? Role.STEP_INDICES : Role.INDICES, planes.stride()),
            scratch.out(step ? Role.STEP_VALUES : Role.VALUES, 2 * planes.size()));
  }

  @Override
  public void decode(Planes planes, VoronoiCode code) {
    queue
        .kernel(programs.computeIfAbsent(code, c -> Program.decode(code)), "decode")
        .overLanes(
            planes.count(),
            scratch.in(Role.DIGITS),
            scratch.in(Role.INDICES),
            planes.count(),
            planes.stride(),
            scratch.table(code, tableBytes(code), into -> writeTable(code, into)),
            scratch.out(Role.POINTS, 2 * planes.size()),
            scratch.out(Role.VALUES, 2 * planes.size()));
  }

  private static int tableBytes(VoronoiCode code) {
    return 4 * (CENTRE + code.centre().size());
  }

  private static void writeTable(VoronoiCode code, ByteBuffer table) {
    table.putInt(0, code.multipliers().size());
    for (int index = 0; index < code.multipliers().size(); index++) {
      table.putInt(4 * (MULTIPLIERS + index), code.multiplier(index));
    }
    for (int i = 0; i < code.centre().size(); i++) {
      table.putInt(4 * (CENTRE + i), code.centre().get(i));
    }
  }

  private static void writeTable(Search search, ByteBuffer table) {
    writeTable(search.code(), table);
    table.putInt(4, search.firstFit() ? 1 : 0);
    table
        .putInt(8, search.distanceShift())
        .putInt(12, search.shrinkStep())
        .putInt(16, search.attempts());
    for (int index = 0; index < search.code().multipliers().size(); index++) {
      table.putInt(4 * (RECIPROCALS + index), search.reciprocal(index));
      table.putInt(4 * (BOUNDS + index), search.bound(index));
      table.putInt(4 * (PEAKS + index), search.peak(index));
    }
  }

  @Override
  public void feedForward(Planes planes, int group) {
    queue
        .kernel(Program.feedback(planes.depth()), "feedForward")
        .overLanes(
            planes.rows(),
            scratch.in(Role.INPUT),
            planes,
            group,
            planes.step().stride(),
            scratch.in(Role.ERRORS),
            scratch.in(Role.FEEDBACK),
            scratch.out(Role.STEP_INPUT, 2 * planes.step().size()));
  }

  @Override
  public void settle(Planes planes, int group, int valueGain) {
    int stepStride = planes.step().stride();
    queue
        .kernel(Program.feedback(planes.depth()), "settle")
        .overItems(
            planes.rows(),
            scratch.in(Role.INPUT),
            planes,
            group,
            stepStride,
            valueGain,
            scratch.in(Role.STEP_DIGITS),
            scratch.in(Role.STEP_INDICES),
            scratch.in(Role.STEP_VALUES),
            scratch.out(Role.DIGITS, planes.size()),
            scratch.out(Role.INDICES, planes.stride()),
            scratch.out(Role.VALUES, 2 * planes.size()),
            scratch.out(
                Role.ERRORS, 4 * ((planes.depth() + 1) / 2) * planes.groups() * stepStride));
  }

  @Override
  public void correlate(Planes planes) {
    int strips = planes.depth() * STRIPS;
    queue
        .kernel(Program.ENCODE_ROWS, "correlate")
        .overTeams(
            strips,
            scratch.in(Role.INPUT),
            scratch.in(Role.VALUES),
            planes,
            scratch.out(Role.SUMS, 24 * strips));
  }

  @Override
  public void pack(Planes planes, Radix radix, Role digits, Role packed) {
    int bytes = planes.rows() * radix.bytes(planes.groups() * planes.depth());
    repack("pack", planes, radix, scratch.in(digits), scratch.out(packed, bytes));
  }

  @Override
  public void unpack(Planes planes, Radix radix, Role packed, Role digits) {
    repack("unpack", planes, radix, scratch.in(packed), scratch.out(digits, planes.size()));
  }

  private void repack(String name, Planes planes, Radix radix, DeviceBuffer from, DeviceBuffer to) {
    int q = radix.q();
    if (Integer.bitCount(q) == 1 && planes.depth() % 8 == 0) {
      queue
          .kernel(Program.PACK, name + "Bits")
          .overLanes(planes.count(), from, planes, Integer.numberOfTrailingZeros(q), to);
      return;
    }
    // 2^64 / q, rounded up, divides any word of 56 bits exactly by a q of 8.
    long magic = Long.divideUnsigned(-1L, q) + 1;
    int digits = planes.groups() * planes.depth();
    int runs = (digits - 1) / (8 * radix.wordDigits()) + 1;
    queue
        .kernel(Program.PACK, name)
        .overItems(
            planes.rows() * runs,
            from,
            planes,
            q,
            radix.wordDigits(),
            radix.wordBits(),
            magic,
            radix.bytes(digits),
            to);
  }
}
