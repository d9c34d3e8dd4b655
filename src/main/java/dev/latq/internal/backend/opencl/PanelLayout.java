package dev.latq.internal.backend.opencl;

import static dev.latq.internal.backend.opencl.Program.macro;

import dev.latq.Lattice;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.Coding;

/**
 * The host's side of the files in {@code layouts}, and of the product kernels built on them.
 *
 * @param steps how many steps of 32 weights a row has
 * @param arrangedSteps how many of them one work-item arranges
 * @param narrow the program for products in bytes, or in shorts if the code allows no other
 */
record PanelLayout(
    int steps, int rowWords, int arrangedSteps, Tile tile, Program narrow, Program wide) {
  /** A dot product of this many bytes fits in 32 bits. */
  private static final int INT_TOTAL_LENGTH = Integer.MAX_VALUE / (127 * 127);

  /** The register tile of gemm, and the most of them that a crew works through. */
  record Tile(int rows, int vectors, int rounds) {
    static Tile of(KernelForm form) {
      return switch (form) {
        case STANDARD -> new Tile(4, 4, 1);
        case PORTABLE, AVX2 -> new Tile(1, 4, 48);
        case AVX512 -> new Tile(2, 6, 32);
        case VNNI -> new Tile(4, 6, 32);
      };
    }
  }

  static PanelLayout of(Coding coding, KernelForm form) {
    VoronoiCode code = coding.code();
    Tile tile = Tile.of(form);
    String tiling =
        macro("TILE_ROWS", tile.rows)
            + macro("TILE_VECTORS", tile.vectors)
            + macro("ROUNDS", tile.rounds);
    String inShorts = tiling + macro("WIDE", true) + macro("LONG_TOTALS", true);
    if (!compact(code)) {
      int steps = (coding.kept() + 31) / 32;
      Program plain = Program.product("plain", inShorts);
      return new PanelLayout(steps, 16 * steps, 1, tile, plain, plain);
    }
    int steps = (coding.groups() + 1) / 2;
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
        tiling + macro("WIDE", false) + macro("LONG_TOTALS", coding.kept() > INT_TOTAL_LENGTH);
    Program wide = Program.product("compact", macros + inShorts);
    return new PanelLayout(
        steps,
        steps * bits + (steps + 1) / 2 + (steps + indexSteps - 1) / indexSteps,
        2 * indexSteps,
        tile,
        code.narrow() ? Program.product("compact", macros + inBytes) : wide,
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

  Program program(boolean inShorts) {
    return inShorts ? wide : narrow;
  }

  /** The room for one vector of the operand, in either width. */
  int operandBytes() {
    return 4 * (16 * steps + 16);
  }
}
