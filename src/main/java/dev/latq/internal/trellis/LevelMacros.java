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

  private LevelMacros() {}

  static String of(TrellisCode code, KernelForm form) {
    return macro("TAPS", array(code.memory() + 1, age -> code.label(1 << age)))
        + macro("LEVELS", levels(code.values()))
        + (form.vectorBits > 0 ? shares(code) : "");
  }

  /** Stored plus 128, like every weight that is a byte. */
  private static String levels(byte[] values) {
    return array(values.length, i -> values[i] + 128);
  }

  /** What each source adds to the folded index of each of a panel's rows, in two forms. */
  private static String shares(TrellisCode code) {
    return macro("MATRICES", array(Panels.ROWS, row -> array(SOURCES, i -> matrix(code, row, i))))
        + macro("NIBBLES", array(Panels.ROWS, row -> array(2 * SOURCES, i -> table(code, row, i))));
  }

  /** As the matrix of a GF2P8AFFINE instruction. */
  private static String matrix(TrellisCode code, int row, int source) {
    long matrix = 0;
    for (int bit = 0; bit < 8; bit++) {
      int folded = folded(share(code, row, source, bit));
      for (int out = 0; out < 8; out++) {
        matrix |= (long) (folded >> out & 1) << (8 * (7 - out) + bit);
      }
    }
    return literal(matrix);
  }

  /** As a table of 16 bytes for one nibble, in the order of bits that levelOf describes. */
  private static String table(TrellisCode code, int row, int nibble) {
    long[] halves = new long[2];
    for (int bit = 0; bit < 4; bit++) {
      int folded = folded(share(code, row, nibble / 2, nibble % 2 * 4 + bit));
      long entry = (folded & 15) | (Integer.reverse(folded >> 4) >>> 24);
      for (int value = 0; value < 16; value++) {
        halves[value / 8] ^= ((value >> bit & 1) * entry) << (value % 8 * 8);
      }
    }
    return array(2, half -> literal(halves[half]));
  }

  /** Mirrors an upper level's index into the lower half, and leaves its top bit as the sign. */
  private static int folded(int index) {
    return index < 128 ? index : index ^ 127;
  }

  private static String literal(long bits) {
    return "0x" + Long.toHexString(bits) + "UL";
  }

  /** The index of a row in which just one bit of one source is set. */
  private static int share(TrellisCode code, int row, int source, int bit) {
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
