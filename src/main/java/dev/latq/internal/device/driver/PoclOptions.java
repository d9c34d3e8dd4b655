package dev.latq.internal.device.driver;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.sun.jna.Function;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** What PoCL can be told only through the environment, before it starts. The user's values win. */
final class PoclOptions {
  private static final int KEEP_USERS_VALUE = 0;

  private static final List<String> THREAD_COUNTS =
      List.of("POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT");

  private PoclOptions() {}

  static void set() {
    if (Platform.isWindows()) {
      return;
    }
    // PoCL 7 puts barriers of its own into loops, and then compiles some kernels wrongly.
    set("POCL_FORCE_PARALLEL_OUTER_LOOP", "0");
    // Its threads sleep between launches, and Linux often wakes two of them on one core.
    if (mayPin(onlineCores(), Runtime.getRuntime().availableProcessors(), System.getenv())) {
      set("POCL_AFFINITY", "1");
    }
  }

  private static void set(String name, String value) {
    Function setenv = NativeLibrary.getProcess().getFunction("setenv");
    setenv.invokeInt(new Object[] {name, value, KEEP_USERS_VALUE});
  }

  /**
   * PoCL pins thread i to core i, whichever cores the process was given. So that suits only a
   * process with all of them, and a thread for each.
   */
  static boolean mayPin(String onlineCores, int ownCores, Map<String, String> environment) {
    String own = Integer.toString(ownCores);
    return onlineCores.equals("0-" + (ownCores - 1))
        && THREAD_COUNTS.stream().allMatch(name -> environment.getOrDefault(name, own).equals(own));
  }

  /** As Linux lists them; empty on other systems. */
  private static String onlineCores() {
    try {
      return Files.readString(Path.of("/sys/devices/system/cpu/online"), ISO_8859_1).strip();
    } catch (IOException e) {
      return "";
    }
  }
}
