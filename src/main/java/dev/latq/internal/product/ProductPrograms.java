package dev.latq.internal.product;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;

/** The programs that multiply one layout in one form. Each kernel is built only if it is used. */
public record ProductPrograms(Program gemv, Program few, Program gemm, Program pickRows) {
  /** The most vectors of few.cl. */
  static final int FEW = 8;

  /** The inner loop for a tile of plain weights. */
  public static final String PLAIN_RUN = "products/run.cl";

  /** The register tile of gemm, and the most of them that a crew works through. */
  record Tile(int rows, int vectors, int rounds) {
    static Tile of(KernelForm form) {
      return switch (form) {
        case STANDARD -> new Tile(4, 4, 1);
        case PORTABLE -> new Tile(1, 4, 48);
        case AVX2, AVX512 -> new Tile(1, 4, 32);
        case GFNI256 -> new Tile(1, 6, 32);
        case VNNI, GFNI -> new Tile(4, 6, 32);
      };
    }
  }

  /** What any kernel of a layout needs, given its own macros. */
  public static String macros(boolean inShorts, String own) {
    return Slots.MACROS + Program.macro("IN_SHORTS", inShorts) + own;
  }

  /**
   * Joins the shared kernels with those of a layout.
   *
   * @param macros from {@link #macros}
   * @param folder has the layout's gemv.cl, tile.cl and pick_rows.cl
   * @param run the file with the inner loop of gemm
   * @param tileStepWords what a step of a row takes in its tile
   */
  public static ProductPrograms of(
      KernelForm form,
      String macros,
      boolean longTotals,
      String folder,
      String run,
      int tileStepWords) {
    Tile tile = Tile.of(form);
    String shared =
        macros
            + Program.macro("LONG_TOTALS", longTotals)
            + Program.macro("TILE_STEP_WORDS", tileStepWords)
            + Program.macro("TILE_ROWS", tile.rows)
            + Program.macro("TILE_VECTORS", tile.vectors)
            + Program.macro("ROUNDS", tile.rounds)
            + Program.macro("FEW", FEW)
            + Program.fileMacro("TILE_FILE", folder + "/tile.cl")
            + Program.fileMacro("RUN_FILE", run);
    return new ProductPrograms(
        product(shared, folder, "gemv"),
        product(shared, "products", "few"),
        product(shared, "products", "gemm"),
        Program.of(folder + "/pick_rows.cl", macros));
  }

  private static Program product(String macros, String folder, String name) {
    return Program.of(
        "products/product.cl",
        macros,
        Program.macro("PRODUCT", name),
        Program.fileMacro("METHOD_FILE", folder + "/" + name + ".cl"));
  }
}
