package dev.latq.internal.device.driver;

import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import dev.latq.internal.device.DeviceMemoryException;
import java.nio.ByteBuffer;

/**
 * Memory straight from Linux, for a CPU device. It goes back to the system when it is freed, and
 * starts on a huge page, with which a CPU streams through a matrix much faster.
 */
public record HostPages(long mapping, long length, ByteBuffer bytes) {
  /** Less is not worth a mapping, of which a process may have only so many. */
  private static final int LEAST = 1 << 17;

  /** Left to the JVM and the driver, which abort where we would throw. */
  private static final long HEADROOM = 32 << 20;

  private static final long HUGE = 2 << 20;

  /** A multiple of every processor's ordinary page. */
  private static final long ANY_PAGE = 1 << 16;

  private static final int READ_AND_WRITE = 3;
  private static final int PRIVATE_AND_ANONYMOUS = 0x22;
  private static final int MADV_DONTNEED = 4;
  private static final int MADV_HUGEPAGE = 14;

  public static boolean exist() {
    return Platform.isLinux();
  }

  static boolean suit(long size) {
    return exist() && size >= LEAST;
  }

  static HostPages of(long size) {
    requireRoom(size);
    // The slack is never touched, and so takes no memory.
    long length = size < HUGE ? size : size + HUGE;
    long mapping = map(length, size);
    long start = size < HUGE ? mapping : (mapping + HUGE - 1) & -HUGE;
    ByteBuffer bytes = new Pointer(start).getByteBuffer(0, Math.min(size, Integer.MAX_VALUE));
    adviseHuge(bytes);
    return new HostPages(mapping, length, bytes);
  }

  /** Throws unless the process could take this much more, with some left over. */
  static void requireRoom(long size) {
    if (suit(size)) {
      call("munmap", map(size + HEADROOM, size), size + HEADROOM);
    }
  }

  private static long map(long length, long wanted) {
    long mapping = call("mmap", 0L, length, READ_AND_WRITE, PRIVATE_AND_ANONYMOUS, -1, 0L);
    if (mapping == -1) {
      throw lack(wanted);
    }
    return mapping;
  }

  static DeviceMemoryException lack(long size) {
    return new DeviceMemoryException("the system refused another " + size + " bytes");
  }

  public static void adviseHuge(ByteBuffer buffer) {
    advise(buffer, HUGE, MADV_HUGEPAGE);
  }

  /** For a driver's memory that is about to be freed, which the C library would keep. */
  static void discard(ByteBuffer buffer) {
    advise(buffer, ANY_PAGE, MADV_DONTNEED);
  }

  /** For the whole pages of this size inside a direct buffer. A refusal changes nothing. */
  private static void advise(ByteBuffer buffer, long page, int advice) {
    if (Platform.isLinux() && buffer.capacity() >= page) {
      long start = Direct.address(buffer);
      long first = (start + page - 1) & -page;
      call("madvise", first, ((start + buffer.capacity()) & -page) - first, advice);
    }
  }

  void free() {
    call("munmap", mapping, length);
  }

  private static long call(String function, Object... arguments) {
    return NativeLibrary.getProcess().getFunction(function).invokeLong(arguments);
  }
}
