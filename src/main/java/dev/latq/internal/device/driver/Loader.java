package dev.latq.internal.device.driver;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.sun.jna.Function;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import dev.latq.internal.device.DeviceException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import org.jocl.CL;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds the system's OpenCL loader, and starts JOCL on it. */
final class Loader {
  private static final Logger LOG = LoggerFactory.getLogger(Loader.class);
  private static final String UNIQUE_NAMES = "uniqueLibraryNames";
  private static final int RTLD_LAZY = 1;

  private static @Nullable NativeLibrary library;

  private Loader() {}

  /** Must come before any use of JOCL. */
  static synchronized NativeLibrary load() {
    if (library == null) {
      PoclOptions.set();
      NativeLibrary found = find();
      startJocl();
      library = found;
    }
    return library;
  }

  /** Looks where JOCL will, which prints lines of its own if it finds nothing. */
  private static NativeLibrary find() {
    List<String> names =
        Platform.isWindows()
            ? List.of("OpenCL.dll")
            : Platform.isMac()
                ? List.of("/System/Library/Frameworks/OpenCL.framework/Versions/Current/OpenCL")
                : List.of("libOpenCL.so.1", "libOpenCL.so");
    for (String name : names) {
      try {
        if (Platform.isWindows() || opens(name)) {
          return NativeLibrary.getInstance(name);
        }
      } catch (UnsatisfiedLinkError e) {
        LOG.debug("{} did not load: {}", name, e.getMessage());
      }
    }
    throw new DeviceException(
        "no OpenCL loader is installed (on Debian and Ubuntu: ocl-icd-libopencl1)");
  }

  /** JNA by itself would search more places than JOCL does. */
  private static boolean opens(String name) {
    Function dlopen = NativeLibrary.getProcess().getFunction("dlopen");
    Pointer handle = dlopen.invokePointer(new Object[] {name, RTLD_LAZY});
    return handle != null;
  }

  /**
   * JOCL unpacks its own library into the temporary folder. By default it takes a fixed name, and
   * runs whatever is there already: half a file, or another user's.
   */
  private static void startJocl() {
    String before = System.setProperty(UNIQUE_NAMES, "true");
    try {
      Class.forName(CL.class.getName(), true, CL.class.getClassLoader());
    } catch (ClassNotFoundException | LinkageError e) {
      throw new DeviceException(
          "JOCL's library for %s did not load from %s (set java.io.tmpdir to a folder that can be written to and run from)"
              .formatted(Platform.RESOURCE_PREFIX, System.getProperty("java.io.tmpdir")),
          e);
    } finally {
      if (before == null) {
        System.clearProperty(UNIQUE_NAMES);
      } else {
        System.setProperty(UNIQUE_NAMES, before);
      }
    }
    if (Platform.isLinux()) {
      deleteUnpacked();
    }
  }

  /** JOCL deletes its copy at exit, which a process that is killed never reaches. */
  private static void deleteUnpacked() {
    try {
      for (String mapping : Files.readAllLines(Path.of("/proc/self/maps"), ISO_8859_1)) {
        if (mapping.contains("/libJOCL_") && mapping.matches(".*-[-0-9a-f]{36}\\.so")) {
          Files.deleteIfExists(Path.of(mapping.substring(mapping.indexOf('/'))));
        }
      }
    } catch (IOException | InvalidPathException e) {
      LOG.debug("JOCL's unpacked library stays until exit: {}", e.toString());
    }
  }
}
