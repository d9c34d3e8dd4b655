package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.Role;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.ShortBuffer;
import java.util.EnumMap;
import java.util.Map;

/** The scratch buffers of one thread's stages, on the heap. */
final class Memory {
  private final Map<Role, ByteBuffer> buffers = new EnumMap<>(Role.class);

  /** A buffer that an earlier stage wrote. */
  ByteBuffer in(Role role) {
    return out(role, 0);
  }

  ByteBuffer out(Role role, int bytes) {
    ByteBuffer buffer = buffers.get(role);
    if (buffer == null || buffer.capacity() < bytes) {
      buffer = ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
      buffers.put(role, buffer);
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
