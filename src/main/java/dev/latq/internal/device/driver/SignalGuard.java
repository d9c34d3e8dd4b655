package dev.latq.internal.device.driver;

import com.sun.jna.Function;
import com.sun.jna.Memory;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import dev.latq.internal.device.DeviceException;
import java.util.HashMap;
import java.util.Map;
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

  private static final Map<Integer, Memory> SAVED = new HashMap<>();
  private static int calls;

  private SignalGuard() {}

  /** Calls may overlap: no thread waits for another's compiler. */
  static <T> T around(Supplier<T> call) {
    if (Platform.isWindows()) {
      return call.get();
    }
    enter();
    try {
      return call.get();
    } finally {
      leave();
    }
  }

  /** Only the first saves, or a second would save the handlers that the first has let in. */
  private static synchronized void enter() {
    Function sigaction = sigaction();
    for (int signal = 1; calls == 0 && signal < SIGNALS; signal++) {
      Memory action = SAVED.computeIfAbsent(signal, key -> new Memory(ACTION_BYTES));
      if (sigaction.invokeInt(new Object[] {signal, null, action}) != 0) {
        SAVED.remove(signal);
      }
    }
    calls++;
  }

  private static synchronized void leave() {
    calls--;
    Function sigaction = sigaction();
    SAVED.forEach((signal, action) -> sigaction.invokeInt(new Object[] {signal, action, null}));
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
