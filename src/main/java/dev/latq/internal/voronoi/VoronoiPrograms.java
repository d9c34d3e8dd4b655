package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Program;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;

/** The programs that search and decode a Voronoi code, and the table that they read. */
final class VoronoiPrograms {
  static final Program PACK = Program.of("voronoi/pack.cl");

  // Where the fields of struct Table in voronoi/lattice.cl begin, in ints.
  private static final int MULTIPLIERS = 5;
  private static final int RECIPROCALS = MULTIPLIERS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int BOUNDS = RECIPROCALS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int PEAKS = BOUNDS + VoronoiCode.MAX_MULTIPLIERS;
  private static final int CENTRE = PEAKS + VoronoiCode.MAX_MULTIPLIERS;

  /** Writing out a recipe takes longer than a small launch. Each dither is a key of its own. */
  private static final Map<Object, Program> KNOWN =
      Collections.synchronizedMap(new WeakHashMap<>());

  private VoronoiPrograms() {}

  static Program quantizing(Search search) {
    boolean shortLanes = search.code().lattice() == Lattice.E8;
    return KNOWN.computeIfAbsent(
        search,
        key ->
            new Program(
                "voronoi/quantize.cl",
                macros(search.code(), shortLanes)
                    + Program.macro("INPUT_BITS", search.inputBits())
                    + Program.macro("FRACTION_BITS", search.fractionBits()),
                shortLanes));
  }

  static Program decoding(VoronoiCode code) {
    return KNOWN.computeIfAbsent(code, key -> Program.of("voronoi/decode.cl", macros(code, false)));
  }

  static String macros(VoronoiCode code, boolean shortLanes) {
    IntegerLattice lattice = code.geometry();
    int dimension = lattice.dimension();
    return Program.macro("DIMENSION", dimension)
        + Program.macro(
            "BASIS",
            Program.array(dimension, i -> Program.array(dimension, j -> lattice.basis(i, j))))
        + Program.fileMacro("LATTICE_FILE", "lattices/" + lattice.kernel() + ".cl")
        + Program.macro("SHORT_LANES", shortLanes)
        + Program.macro("Q", code.q())
        + Program.macro("BLOCKS", code.groupBlocks())
        + Program.macro("SHIFTED", code.shifted());
  }

  static DeviceTensor table(Launcher launcher, VoronoiCode code) {
    return launcher.table(
        code, ElementType.INT, () -> CENTRE + code.centre().size(), into -> write(code, into));
  }

  static DeviceTensor table(Launcher launcher, Search search) {
    return launcher.table(
        search,
        ElementType.INT,
        () -> CENTRE + search.code().centre().size(),
        into -> write(search, into));
  }

  private static void write(VoronoiCode code, ByteBuffer table) {
    table.putInt(0, code.multipliers().size());
    for (int index = 0; index < code.multipliers().size(); index++) {
      table.putInt(4 * (MULTIPLIERS + index), code.multiplier(index));
    }
    for (int i = 0; i < code.centre().size(); i++) {
      table.putInt(4 * (CENTRE + i), code.centre().get(i));
    }
  }

  private static void write(Search search, ByteBuffer table) {
    write(search.code(), table);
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
}
