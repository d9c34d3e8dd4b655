package dev.latq.internal.backend.opencl;

import dev.latq.Lattice;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.matrix.RowFormat;

/** The host's side of a file in {@code layouts}, and of the product kernels built on it. */
interface PanelLayout {

  /** The register tile of gemm, and the most of them that a crew works through. */
  record Tile(int rows, int vectors, int rounds) {
    static Tile of(KernelForm form) {
      return switch (form) {
        case STANDARD -> new Tile(4, 4, 1);
        case PORTABLE -> new Tile(1, 4, 48);
        case AVX2, AVX512 -> new Tile(1, 4, 32);
        case VNNI, GFNI -> new Tile(4, 6, 32);
      };
    }

    String macros() {
      return Program.macro("TILE_ROWS", rows)
          + Program.macro("TILE_VECTORS", vectors)
          + Program.macro("ROUNDS", rounds);
    }
  }

  static PanelLayout of(RowFormat rowFormat, KernelForm form) {
    return rowFormat.code().lattice() == Lattice.TRELLIS
        ? TrellisLayout.of(rowFormat, form)
        : VoronoiLayout.of(rowFormat, form);
  }

  /** How many steps of 32 weights a row has. */
  int steps();

  int rowWords();

  long bytes(int rows);

  Tile tile();

  /** The program for products in bytes, or in shorts if the code allows no other. */
  Program narrow();

  Program wide();

  default Program program(boolean inShorts) {
    return inShorts ? wide() : narrow();
  }

  /** The room for one vector of the operand, in either width and with what is prepared. */
  default int operandBytes() {
    return 4 * (20 * steps() + 16);
  }
}
