package dev.latq.internal.model.operations;

/**
 * Where a layer's cache keeps things. pages.cl has the picture.
 *
 * @param width the channels of a head
 * @param bits 8 or 4, for each channel of a key or a value
 */
public record PageLayout(int keyHeads, int width, int bits) {
  /** The most channels of a head. */
  public static final int WIDEST = 256;

  public static final int SLOTS = 64;

  public PageLayout {
    if (width < 1 || width > WIDEST || (bits != 8 && bits != 4)) {
      throw new IllegalArgumentException(
          "no cache has heads of " + width + " at " + bits + " bits");
    }
  }

  public static int pagesFor(int tokens) {
    return (int) ((tokens + SLOTS - 1L) / SLOTS);
  }

  /**
   * RoPE turns its first pairs of channels so fast that a centre must follow from slot to slot.
   * Bytes are fine enough without that.
   */
  public int fastPairs() {
    return bits == 8 ? 0 : (padded() + 63) / 64 * 16;
  }

  /** The channels of a head once it is filled up with zeros. */
  public int padded() {
    return (width + 31) & -32;
  }

  /** The length of a Hadamard transform. */
  public int transform() {
    return Integer.lowestOneBit(padded());
  }

  int codeBytes() {
    return padded() * bits / 8;
  }

  int blockBytes() {
    return centre() + 2 * padded();
  }

  public int pageBytes() {
    return keyHeads * blockBytes();
  }

  // The rest are offsets in a block, in bytes.

  int key(int slot, int b) {
    return slot / 16 * 16 * codeBytes() + b / 4 * 64 + slot % 16 * 4 + b % 4;
  }

  int value(int slot, int b) {
    return SLOTS * codeBytes() + (slot / 4 * codeBytes() + b) * 4 + slot % 4;
  }

  int keyScale(int slot) {
    return 2 * (SLOTS * codeBytes() + slot);
  }

  int valueScale(int slot) {
    return keyScale(SLOTS + slot);
  }

  int centre() {
    return valueScale(SLOTS);
  }
}
