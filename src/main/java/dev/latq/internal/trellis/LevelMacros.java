package dev.latq.internal.trellis;

import static dev.latq.internal.device.Program.array;
import static dev.latq.internal.device.Program.macro;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.product.Panels;

/** The tables with which trellis/levels.cl takes bits to weights. */
final class LevelMacros {
  /**
   * The bytes that a level's index is drawn from: three of coded bits, five of fields, three of
   * extra bits.
   */
  private static final int SOURCES = 11;

  /** The orders of an index's bits, as trellis/levels_wide.cl describes them. */
  private enum Order {
    MIRRORED(0),
    IN_CELLS(255),
    REVERSED(16);

    /** The index of a weight whose sources are all 0. */
    final int first;

    Order(int first) {
      this.first = first;
    }

    /** Mirrors an upper level into the lower half, and leaves the top bit to say so. */
    int of(int share) {
      int mirrored = share < 128 ? share : share ^ 127;
      return this == REVERSED ? (mirrored & 15) | Integer.reverse(mirrored >> 4) >>> 24 : mirrored;
    }
  }

  private final TrellisCode code;
  private final Order order;

  private LevelMacros(TrellisCode code, Order order) {
    this.code = code;
    this.order = order;
  }

  static String of(TrellisCode code, KernelForm form) {
    byte[] values = code.values();
    // Stored plus 128, like every weight that is a byte.
    String levels = macro("LEVELS", array(values.length, i -> values[i] + 128));
    if (form.vectorBits == 0) {
      return levels + macro("TAPS", array(code.memory() + 1, age -> code.label(1 << age)));
    }
    Order order =
        form == KernelForm.GFNI
            ? Order.MIRRORED
            : LevelCells.hold(code.levels()) ? Order.IN_CELLS : Order.REVERSED;
    return levels + new LevelMacros(code, order).forX86();
  }

  private String forX86() {
    return macro("FIRST_INDEX", order.first)
        + macro("MATRICES", array(Panels.ROWS, row -> array(SOURCES, i -> matrix(row, i))))
        + macro("NIBBLES", array(Panels.ROWS, row -> array(2 * SOURCES, i -> table(row, i))))
        + macro("IN_CELLS", order == Order.IN_CELLS)
        + macro(
            "CELLS", array(3, table -> array(16, i -> LevelCells.entry(code.levels(), table, i))));
  }

  /** What a source adds to a row's index, as the matrix of a GF2P8AFFINE instruction. */
  private String matrix(int row, int source) {
    long matrix = 0;
    for (int bit = 0; bit < 8; bit++) {
      int share = order.of(share(row, source, bit));
      for (int out = 0; out < 8; out++) {
        matrix |= (long) (share >> out & 1) << (8 * (7 - out) + bit);
      }
    }
    return literal(matrix);
  }

  /** The same as a table of 16 bytes, for one nibble. */
  private String table(int row, int nibble) {
    long[] halves = new long[2];
    for (int bit = 0; bit < 4; bit++) {
      long share = order.of(share(row, nibble / 2, nibble % 2 * 4 + bit));
      for (int value = 0; value < 16; value++) {
        halves[value / 8] ^= ((value >> bit & 1) * share) << (value % 8 * 8);
      }
    }
    return array(2, half -> literal(halves[half]));
  }

  private static String literal(long bits) {
    return "0x" + Long.toHexString(bits) + "UL";
  }

  /** The index of a row in which just one bit of one source is set. */
  private int share(int row, int source, int bit) {
    int bits = code.bits(row);
    int fieldBits = code.quarters() / 4 - 1;
    int extra = bits - 1 - fieldBits;
    if (source < 3) {
      int age = row % 8 + 8 * source - bit;
      return age < 0 || age > code.memory() ? 0 : TrellisCode.index(bits, 0, code.label(1 << age));
    } else if (source < 8) {
      int place = 8 * (source - 3) + bit - row % 8 * fieldBits;
      return place < 0 || place >= fieldBits ? 0 : TrellisCode.index(bits, 1 << (place + extra), 0);
    }
    return bit < 4 && 4 * (source - 8) + bit == code.richRows(row)
        ? TrellisCode.index(bits, extra, 0)
        : 0;
  }
}
