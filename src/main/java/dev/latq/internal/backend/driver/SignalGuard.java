package dev.latq.internal.backend.driver;

import com.sun.jna.Function;
import com.sun.jna.Memory;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import dev.latq.internal.backend.DeviceException;
import java.util.function.Supplier;

/**
 * Keeps the JVM's signal handlers. PoCL and the LLVM inside it install their own during
 * enumeration, builds and first launches; Java's division by zero then goes unnoticed, and a null
 * pointer can kill the process. The handlers are saved before such a call and put back after it.
 */
final class SignalGuard {
  /** All standard signals: LLVM also takes over those that run the JVM's shutdown hooks. */
  private static final int SIGNALS = 32;

  /** More than any system's struct sigaction. */
  private static final int ACTION_BYTES = 256;

  private SignalGuard() {}

  /** One at a time, or a second call would save the handlers that the first has let in. */
  static synchronized <T> T around(Supplier<T> call) {
    if (Platform.isWindows()) {
      return call.get();
    }
    Function sigaction = sigaction();
    try (Memory saved = new Memory((long) SIGNALS * ACTION_BYTES)) {
      boolean[] read = new boolean[SIGNALS];
      for (int signal = 1; signal < SIGNALS; signal++) {
        Object[] arguments = {signal, null, saved.share((long) signal * ACTION_BYTES)};
        read[signal] = sigaction.invokeInt(arguments) == 0;
      }
      try {
        return call.get();
      } finally {
        for (int signal = 1; signal < SIGNALS; signal++) {
          if (read[signal]) {
            sigaction.invokeInt(
                new Object[] {signal, saved.share((long) signal * ACTION_BYTES), null});
          }
        }
      }
    }
  }

  private static Function sigaction() {
    try {
      return NativeLibrary.getProcess().getFunction("sigaction");
    } catch (LinkageError e) {
      throw new DeviceException(
          "JNA, which shields the JVM from the driver, did not load (" + e.getMessage() + ")", e);
    }
  }
}
