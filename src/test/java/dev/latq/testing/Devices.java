package dev.latq.testing;

import dev.latq.Engine;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;
import java.nio.file.Files;
import java.nio.file.Path;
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

  public static OpenClDevice first() {
    return OpenClDevice.all().get(0);
  }

  public static Settings usual() {
    return Settings.of(KernelForm.chosen(first()));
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
