package dev.latq.internal.format;

import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;

/** Bytes that several threads can read at any offset. */
public interface ByteSource {
  /** Fills {@code into} from its position to its limit. */
  void read(long offset, ByteBuffer into);

  /** A new little-endian buffer with these bytes, ready to be read. */
  default ByteBuffer bytes(long offset, int length) {
    ByteBuffer buffer = ByteBuffer.allocate(length).order(ByteOrder.LITTLE_ENDIAN);
    read(offset, buffer);
    return buffer.flip();
  }

  /** Hands over the first {@code length} bytes in pieces, in a buffer that is used again. */
  default void forEachPiece(long length, Consumer<ByteBuffer> action) {
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(length, 1 << 18));
    for (long done = 0; done < length; done += buffer.capacity()) {
      read(done, buffer.clear().limit((int) Math.min(buffer.capacity(), length - done)));
      action.accept(buffer.flip());
    }
  }

  default ByteSource from(long start) {
    return (offset, into) -> read(start + offset, into);
  }

  /** An unbuffered stream over a range. */
  default InputStream stream(long start, long length) {
    return new InputStream() {
      private long done;

      @Override
      public int read() {
        return done == length ? -1 : bytes(start + done++, 1).get() & 0xff;
      }

      @Override
      public int read(byte[] into, int offset, int wanted) {
        int count = (int) Math.min(wanted, length - done);
        ByteSource.this.read(start + done, ByteBuffer.wrap(into, offset, count));
        done += count;
        return count == 0 && wanted > 0 ? -1 : count;
      }
    };
  }
}
