package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.ShortBuffer;
import java.util.HashMap;
import java.util.Map;

/** The scratch buffers of one thread's stages, on the heap. */
public final class Memory {
  private final Map<Object, ByteBuffer> buffers = new HashMap<>();

  /** A buffer that an earlier stage wrote. */
  public ByteBuffer in(In name) {
    return out((Buffer) name, 0);
  }

  public ByteBuffer out(Out name, int bytes) {
    ByteBuffer buffer = buffers.get(name);
    if (buffer == null || buffer.capacity() < bytes) {
      buffer = ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
      buffers.put(name, buffer);
    }
    return buffer;
  }

  static int[] get(ShortBuffer from, int at, int count) {
    short[] stored = new short[count];
    from.get(at, stored);
    int[] values = new int[count];
    for (int i = 0; i < count; i++) {
      values[i] = stored[i];
    }
    return values;
  }

  /** The first {@code kept} positions of a row in planes, and zeros up to {@code length}. */
  static short[] positions(ByteBuffer values, Planes planes, int row, int kept, int length) {
    short[] positions = new short[length];
    for (int position = 0; position < Math.min(kept, length); position++) {
      positions[position] = values.getShort(2 * planes.at(row, position));
    }
    return positions;
  }

  /** Unsigned bytes. */
  static int[] get(ByteBuffer from, int at, int count) {
    int[] values = new int[count];
    for (int i = 0; i < count; i++) {
      values[i] = from.get(at + i) & 0xff;
    }
    return values;
  }

  static void put(ByteBuffer to, int at, int[] values) {
    byte[] stored = new byte[values.length];
    for (int i = 0; i < stored.length; i++) {
      stored[i] = (byte) values[i];
    }
    to.put(at, stored);
  }
}
