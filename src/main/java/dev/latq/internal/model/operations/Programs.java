package dev.latq.internal.model.operations;

import dev.latq.internal.device.Launcher.Link;
import dev.latq.internal.device.Program;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.product.Slots;

/** The programs of a model. */
public final class Programs {
  /** The entries of a work-group, where each is treated alone. */
  static final int PIECE = 1024;

  /** A page has this many slots, a sum this many parts, and a panel this many rows. */
  private static final int WORK_GROUP_SIZE = 64;

  public static final Program DECODER =
      Program.of("model/decoder.cl", Slots.MACROS, Program.macro("PIECE", PIECE))
          .withWorkGroupsOf(WORK_GROUP_SIZE);

  private Programs() {}

  /** The chains of a layout, whose product with one vector has this program. */
  public static Program chain(Program product) {
    return Program.of(
        "model/chain.cl",
        product.macros(),
        Program.macro("PIECE", PIECE),
        Program.macro("LINK_ARGUMENTS", Link.MOST_ARGUMENTS));
  }

  public static Program attention(PageLayout layout) {
    return Program.of(
            "model/attend.cl",
            Program.macro("PADDED", layout.padded()),
            Program.macro("ROUND", Attend.ROUND),
            Program.macro("FAST", layout.fastPairs()),
            Program.macro("NIBBLES", layout.bits() == 4))
        .withWorkGroupsOf(WORK_GROUP_SIZE);
  }

  public static Program floatMatrix(FloatType type) {
    return Program.of(
            "model/float_matrix.cl",
            Program.macro("FLOAT_TYPE", type.id),
            Program.macro("FLOAT_PANEL", FloatPanels.PANEL),
            Program.macro("VECTORS", FloatProduct.VECTORS))
        .withWorkGroupsOf(WORK_GROUP_SIZE);
  }
}
