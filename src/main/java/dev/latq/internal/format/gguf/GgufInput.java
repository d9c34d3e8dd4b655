package dev.latq.internal.format.gguf;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Limits;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** The numbers and strings of a GGUF header, read in order and in the file's byte order. */
final class GgufInput {
  private static final int BUFFER_BYTES = 1 << 16;

  private final InputFile file;
  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES).limit(0);
  private long bufferStart;

  GgufInput(InputFile file) {
    this.file = file;
    // The version is small, so its first byte is zero only in a big-endian file.
    buffer.order(file.bytes(4, 1).get() == 0 ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN);
  }

  boolean bigEndian() {
    return buffer.order() == ByteOrder.BIG_ENDIAN;
  }

  long position() {
    return bufferStart + buffer.position();
  }

  /** The buffer, with at least so many bytes left. Take them before the next call. */
  ByteBuffer next(int bytes) {
    if (buffer.remaining() < bytes) {
      bufferStart = position();
      Limits.check(file.path(), "the header's size in bytes", bufferStart, Limits.HEADER_BYTES);
      file.require(bufferStart, bytes);
      buffer.clear().limit((int) Math.min(BUFFER_BYTES, file.size() - bufferStart));
      file.read(bufferStart, buffer);
      buffer.flip();
    }
    return buffer;
  }

  int int32() {
    return next(Integer.BYTES).getInt();
  }

  long int64() {
    return next(Long.BYTES).getLong();
  }

  byte[] string(int limit) {
    long length = int64();
    Limits.check(file.path(), "the length of a string", length, limit);
    file.require(position(), length);
    byte[] bytes = new byte[(int) length];
    for (int done = 0; done < length; done += BUFFER_BYTES) {
      int count = Math.min(BUFFER_BYTES, bytes.length - done);
      next(count).get(bytes, done, count);
    }
    return bytes;
  }
}
