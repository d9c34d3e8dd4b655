package dev.latq.internal.backend.opencl;

import static dev.latq.internal.backend.driver.Program.macro;

import dev.latq.Lattice;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.code.Code;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.RowFormat;

/**
 * The host's side of layouts/compact.cl and layouts/plain.cl.
 *
 * @param steps how many steps of 32 weights a row has
 * @param arrangedSteps how many of them one work-item arranges
 * @param narrow the program for products in bytes, or in shorts if the code allows no other
 */
record VoronoiLayout(
    int steps, int rowWords, int arrangedSteps, Tile tile, Program narrow, Program wide)
    implements PanelLayout {
  private static final String COMPACT = "layouts/compact pairs/compact";

  static VoronoiLayout of(RowFormat rowFormat, KernelForm form) {
    VoronoiCode code = (VoronoiCode) rowFormat.code();
    Tile tile = Tile.of(form);
    String tiling = tile.macros() + macro("PREPARED_WORDS", form.bytePairs() ? 4 : 0);
    String inShorts = tiling + macro("WIDE", true) + macro("LONG_TOTALS", true);
    if (!compact(code)) {
      int steps = (rowFormat.kept() + 31) / 32;
      Program plain = product("layouts/plain", inShorts);
      return new VoronoiLayout(steps, 16 * steps, 1, tile, plain, plain);
    }
    int steps = (rowFormat.groups() + 1) / 2;
    int bits = bitsFor(code.q() - 1);
    int indexBits = code.indexBits();
    int indexSteps = 16 / indexBits;
    String macros =
        macro("BITS", bits)
            + macro("INDEX_BITS", indexBits)
            + macro("MULTIPLIERS", Program.array(16, code::multiplier))
            + macro("SHIFTED", code.shifted())
            + macro("CENTRE", Program.array(8, i -> code.shifted() ? code.centre().get(i) : 0));
    String inBytes =
        tiling
            + macro("WIDE", false)
            + macro("LONG_TOTALS", rowFormat.kept() > Code.INT_TOTAL_LENGTH);
    Program wide = product(COMPACT, macros + inShorts);
    return new VoronoiLayout(
        steps,
        steps * bits + (steps + 1) / 2 + (steps + indexSteps - 1) / indexSteps,
        2 * indexSteps,
        tile,
        code.fitsBytes() ? product(COMPACT, macros + inBytes) : wide,
        wide);
  }

  /** Any other centre lets a second coordinate escape, or overflows the kernel's shorts. */
  private static boolean compact(VoronoiCode code) {
    return code.lattice() == Lattice.E8
        && code.groupBlocks() == 2
        && code.centreJustBelowOrigin()
        && code.centre().stream().allMatch(z -> -z * code.magnitude(15) < Short.MAX_VALUE - 128);
  }

  private static int bitsFor(int largest) {
    return 32 - Integer.numberOfLeadingZeros(largest);
  }

  private static Program product(String layout, String macros) {
    return new Program(
        Program.ROWS
            + "dot panels "
            + layout
            + " pick_rows operand totals layouts/tile gemv few gemm",
        macros,
        false);
  }

  @Override
  public long bytes(int rows) {
    return 4L * Factors.stride(rows) * rowWords;
  }
}
