package dev.latq.internal.backend.driver;

import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Memory straight from Linux, for a CPU device. It goes back to the system when it is freed, and
 * starts on a huge page, with which a CPU streams through a matrix much faster.
 */
record HostPages(long mapping, long length, ByteBuffer bytes) {
  /** Less is not worth a mapping, of which a process may have only so many. */
  private static final int LEAST = 1 << 17;

  private static final long HUGE = 2 << 20;
  private static final int READ_AND_WRITE = 3;
  private static final int PRIVATE_AND_ANONYMOUS = 0x22;
  private static final int MADV_HUGEPAGE = 14;

  /** Null where the driver had better allocate, or the system refuses. */
  static @Nullable HostPages of(long size) {
    if (!Platform.isLinux() || size < LEAST) {
      return null;
    }
    // The slack is never touched, and so takes no memory.
    long length = size < HUGE ? size : size + HUGE;
    long mapping = call("mmap", 0L, length, READ_AND_WRITE, PRIVATE_AND_ANONYMOUS, -1, 0L);
    if (mapping == -1) {
      return null;
    }
    long start = size < HUGE ? mapping : (mapping + HUGE - 1) & -HUGE;
    ByteBuffer bytes = new Pointer(start).getByteBuffer(0, size);
    adviseHuge(bytes);
    return new HostPages(mapping, length, bytes);
  }

  /** For the whole huge pages inside a direct buffer. A refusal changes nothing. */
  static void adviseHuge(ByteBuffer buffer) {
    if (Platform.isLinux() && buffer.capacity() >= HUGE) {
      long start = Direct.address(buffer);
      long first = (start + HUGE - 1) & -HUGE;
      call("madvise", first, ((start + buffer.capacity()) & -HUGE) - first, MADV_HUGEPAGE);
    }
  }

  void free() {
    call("munmap", mapping, length);
  }

  private static long call(String function, Object... arguments) {
    return NativeLibrary.getProcess().getFunction(function).invokeLong(arguments);
  }
}
