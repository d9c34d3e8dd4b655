package dev.latq.testing;

import dev.latq.Engine;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;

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
}
