package dev.latq.internal.backend.opencl;

import dev.latq.Lattice;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.backend.driver.Context;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;
import dev.latq.internal.lattice.IntegerLattice;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.WeakHashMap;

/** Launches quantize.cl, decode.cl, pack.cl, and the arranging of their layouts. */
final class VoronoiKernels implements VoronoiStages {
  static final Program PACK = new Program("planes pack", "", false);

  // Where the fields of struct Table in lattice.cl begin, in ints.
  private static final int MULTIPLIERS = 5;
  private static final int RECIPROCALS = MULTIPLIERS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int BOUNDS = RECIPROCALS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int PEAKS = BOUNDS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int CENTRE = PEAKS + VoronoiCode.MAX_MULTIPLIERS;

  /**
   * A Leech weight is twenty times the work of E8's, so a small GPU gets a sixteenth of a chunk at
   * a time. A larger one gets more, or it would stand half empty.
   */
  private static final int LEECH_WEIGHTS_PER_UNIT = 1 << 13;

  private static final int FEWEST_UNITS = 16;

  /** Writing out a recipe takes longer than a small launch. Each dither is a key of its own. */
  private final Map<Object, Program> programs = new WeakHashMap<>();

  private final Context context;
  private final Queue queue;
  private final Scratch scratch;

  VoronoiKernels(OpenClSession session) {
    context = session.backend.context;
    queue = session.queue;
    scratch = session.scratch;
  }

  static Program quantizing(Search search) {
    VoronoiCode code = search.code();
    boolean shortLanes = code.lattice() == Lattice.E8;
    String macros =
        Program.macro("INPUT_BITS", search.inputBits())
            + Program.macro("FRACTION_BITS", search.fractionBits())
            + Program.macro("SHORT_LANES", shortLanes);
    return new Program(latticeFiles(code) + " quantize", codeMacros(code) + macros, shortLanes);
  }

  static Program decoding(VoronoiCode code) {
    return new Program(latticeFiles(code) + " decode", codeMacros(code), false);
  }

  private static String latticeFiles(VoronoiCode code) {
    return "lattice lattices/" + code.geometry().kernel();
  }

  private static String codeMacros(VoronoiCode code) {
    IntegerLattice lattice = code.geometry();
    int dimension = lattice.dimension();
    return Program.macro("DIMENSION", dimension)
        + Program.macro(
            "BASIS",
            Program.array(dimension, i -> Program.array(dimension, j -> lattice.basis(i, j))))
        + Program.macro("Q", code.q())
        + Program.macro("BLOCKS", code.groupBlocks())
        + Program.macro("SHIFTED", code.shifted());
  }

  @Override
  public void quantize(
      Planes planes, Search search, In input, Out digits, Out indices, Out values) {
    queue
        .kernel(programs.computeIfAbsent(search, s -> quantizing(search)), "quantize")
        .overLanesInRuns(
            planes.count(),
            groupsPerLaunch(planes, search.code()),
            scratch.in(input),
            planes.count(),
            planes.stride(),
            scratch.table(search, tableBytes(search.code()), into -> writeTable(search, into)),
            scratch.out(digits, planes.size()),
            scratch.out(indices, planes.stride()),
            scratch.out(values, 2 * planes.size()));
  }

  /** A CPU has no watchdog. */
  private int groupsPerLaunch(Planes planes, VoronoiCode code) {
    return context.form.wide() || code.lattice() != Lattice.LEECH
        ? planes.count()
        : LEECH_WEIGHTS_PER_UNIT * Math.max(FEWEST_UNITS, context.computeUnits) / planes.depth();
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
    queue
        .kernel(PACK, "settle")
        .overItems(
            planes.rows(),
            planes,
            group,
            planes.group(group).alone().stride(),
            scratch.in(groupDigits),
            scratch.in(groupIndices),
            scratch.in(groupValues),
            scratch.out(digits, planes.size()),
            scratch.out(indices, planes.stride()),
            scratch.out(values, 2 * planes.size()));
  }

  @Override
  public void decode(
      Planes planes, VoronoiCode code, In digits, In indices, Out points, Out values) {
    queue
        .kernel(programs.computeIfAbsent(code, c -> decoding(code)), "decode")
        .overLanes(
            planes.count(),
            scratch.in(digits),
            scratch.in(indices),
            planes.count(),
            planes.stride(),
            scratch.table(code, tableBytes(code), into -> writeTable(code, into)),
            scratch.out(points, 2 * planes.size()),
            scratch.out(values, 2 * planes.size()));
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
  public void pack(Planes planes, Radix radix, In digits, Out packed) {
    int bytes = planes.rows() * radix.bytes(planes.groups() * planes.depth());
    repack("pack", planes, radix, scratch.in(digits), scratch.out(packed, bytes));
  }

  @Override
  public void unpack(Planes planes, Radix radix, In packed, Out digits) {
    repack("unpack", planes, radix, scratch.in(packed), scratch.out(digits, planes.size()));
  }

  private void repack(String name, Planes planes, Radix radix, DeviceBuffer from, DeviceBuffer to) {
    int q = radix.q();
    if (Integer.bitCount(q) == 1 && planes.depth() % 8 == 0) {
      queue
          .kernel(PACK, name + "Bits")
          .overLanes(planes.count(), from, planes, Integer.numberOfTrailingZeros(q), to);
      return;
    }
    // 2^64 / q, rounded up, divides any word of 56 bits exactly by a q of 8.
    long magic = Long.divideUnsigned(-1L, q) + 1;
    int digits = planes.groups() * planes.depth();
    int runs = (digits - 1) / (8 * radix.wordDigits()) + 1;
    queue
        .kernel(PACK, name)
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

  @Override
  public void arrange(
      Planes planes, In points, In indices, In values, Panels panels, int firstRow) {
    DevicePanels target = (DevicePanels) panels;
    VoronoiLayout layout = (VoronoiLayout) target.layout;
    queue
        .kernel(layout.narrow(), "arrange")
        .overItems(
            planes.rows() * Queue.parts(layout.steps(), layout.arrangedSteps()),
            scratch.in(points),
            scratch.in(indices),
            scratch.in(values),
            planes,
            panels.rowFormat().kept(),
            layout.steps(),
            layout.rowWords(),
            firstRow,
            target.words);
    // The caller may free the panels at any time after this.
    queue.finish();
  }
}
