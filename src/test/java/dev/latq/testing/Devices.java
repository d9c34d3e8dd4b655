package dev.latq.testing;

import dev.latq.Engine;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.DiskCache;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.engine.check.Dialects;
import dev.latq.internal.engine.check.Trials;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** The devices that tests share. Without an OpenCL driver they fail; they are never skipped. */
public final class Devices {
  public static final Engine JAVA = Engine.open("cpu");

  private Devices() {}

  private static final class Shared {
    static final Engine OPEN_CL = Engine.open("opencl");
  }

  public static Engine openCl() {
    return Shared.OPEN_CL;
  }

  public static DeviceInfo first() {
    return DeviceInfo.all().get(0);
  }

  private static final class Asked {
    static final Dialect BEST = Dialects.best(first());
  }

  public static Settings usual() {
    return Settings.of(Asked.BEST);
  }

  /** The forms that the first device can run. */
  public static List<KernelForm> forms() {
    try (Trials trials = new Trials(first())) {
      return Dialects.forms(trials);
    }
  }

  /** Where PoCL keeps what it has compiled, for a process that gets another home for caches. */
  public static Path poclCache() {
    String own = System.getenv("POCL_CACHE_DIR");
    return own != null ? Path.of(own) : DiskCache.folder().resolveSibling("pocl").resolve("kcache");
  }

  /** Oclgrind's library, to name in an ICD file. */
  public static Path simulator() {
    return Stream.of("/usr/lib/oclgrind", "/usr/lib", "/usr/local/lib")
        .map(place -> Path.of(place, "liboclgrind-rt-icd.so"))
        .filter(Files::exists)
        .findFirst()
        .orElseThrow(() -> new AssertionError("Oclgrind is not installed"));
  }
}
