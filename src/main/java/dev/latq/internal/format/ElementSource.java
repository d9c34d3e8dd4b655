package dev.latq.internal.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Bytes that are computed an element at a time, in pieces of bounded size. */
public abstract class ElementSource implements ByteSource {
  final int elementBytes;
  private final int pieceElements;

  public ElementSource(int elementBytes, int pieceElements) {
    this.elementBytes = elementBytes;
    this.pieceElements = pieceElements;
  }

  /** Puts {@code count} elements at index 0 of a little-endian buffer of just that size. */
  protected abstract void fill(long first, int count, ByteBuffer piece);

  @Override
  public final void read(long offset, ByteBuffer into) {
    long origin = offset - into.position();
    while (into.hasRemaining()) {
      long first = (origin + into.position()) / elementBytes;
      int skipped = (int) ((origin + into.position()) % elementBytes);
      int count = Math.min(into.remaining() / elementBytes, pieceElements);
      if (skipped > 0 || count == 0) {
        ByteBuffer one = ByteBuffer.allocate(elementBytes).order(ByteOrder.LITTLE_ENDIAN);
        fill(first, 1, one);
        into.put(one.array(), skipped, Math.min(elementBytes - skipped, into.remaining()));
      } else {
        int length = count * elementBytes;
        fill(first, count, into.slice(into.position(), length).order(ByteOrder.LITTLE_ENDIAN));
        into.position(into.position() + length);
      }
    }
  }
}
