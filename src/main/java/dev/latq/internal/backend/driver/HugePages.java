package dev.latq.internal.backend.driver;

import com.sun.jna.Native;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import java.nio.ByteBuffer;

/** Asks Linux for huge pages, with which a CPU streams through a matrix much faster. */
final class HugePages {
  private static final long SIZE = 2 << 20;
  private static final int MADV_HUGEPAGE = 14;

  private HugePages() {}

  /** For the whole huge pages inside a direct buffer. A refusal changes nothing. */
  static void advise(ByteBuffer buffer) {
    if (Platform.isLinux() && buffer.capacity() >= SIZE) {
      long start = Pointer.nativeValue(Native.getDirectBufferPointer(buffer));
      long first = (start + SIZE - 1) & -SIZE;
      long end = (start + buffer.capacity()) & -SIZE;
      Object[] arguments = {new Pointer(first), new Pointer(end - first), MADV_HUGEPAGE};
      NativeLibrary.getProcess().getFunction("madvise").invokeInt(arguments);
    }
  }
}
