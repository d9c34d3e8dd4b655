package dev.latq.internal.format;

import java.nio.ByteBuffer;

/** Big-endian elements, seen as little-endian ones. */
public final class SwappedBytes extends ElementSource {
  private final ByteSource stored;

  private SwappedBytes(ByteSource stored, int wordBytes) {
    super(wordBytes, 1 << 16);
    this.stored = stored;
  }

  public static ByteSource of(ByteSource stored, DType type) {
    // A complex number is two floats, each swapped alone.
    int wordBytes = type == DType.C64 ? Float.BYTES : type.bytes();
    return wordBytes == 1 ? stored : new SwappedBytes(stored, wordBytes);
  }

  @Override
  protected void fill(long first, int count, ByteBuffer piece) {
    stored.read(first * elementBytes, piece);
    for (int at = 0; at < piece.limit(); at += elementBytes) {
      switch (elementBytes) {
        case 2 -> piece.putShort(at, Short.reverseBytes(piece.getShort(at)));
        case 4 -> piece.putInt(at, Integer.reverseBytes(piece.getInt(at)));
        default -> piece.putLong(at, Long.reverseBytes(piece.getLong(at)));
      }
    }
  }
}
