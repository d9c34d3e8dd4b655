package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.Role;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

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

  /** Runs the action for 0 to count - 1 on all cores. */
  static void parallel(int count, IntConsumer action) {
    IntStream.range(0, count).parallel().forEach(action);
  }
}
