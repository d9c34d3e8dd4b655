package dev.latq.internal.codec;

import dev.latq.LatqException;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.backend.opencl.OpenClBackend;
import dev.latq.internal.backend.reference.ReferenceBackend;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a device's name stands for on this machine. */
public final class DeviceChoice {
  private static final Logger LOG = LoggerFactory.getLogger(DeviceChoice.class);

  private DeviceChoice() {}

  static void checkSpelling(String name) {
    if (!name.matches("auto|cpu|opencl(:[0-9]{1,4})?")) {
      throw new IllegalArgumentException(
          "the device must be auto, cpu, opencl or opencl:N, but is '" + name + "'");
    }
  }

  /** Opens the devices, and says which and why in one line. */
  static Codec open(String name) {
    checkSpelling(name);
    if (name.equals("cpu")) {
      return java("as asked");
    }
    boolean auto = name.equals("auto");
    List<OpenClDevice> devices;
    try {
      devices = auto ? best(OpenClDevice.all()) : named(name);
    } catch (DeviceException e) {
      return java("because " + e.getMessage());
    }
    List<Backend> backends = new ArrayList<>();
    try {
      for (OpenClDevice device : devices) {
        backends.add(new OpenClBackend(device, Settings.of(KernelForm.chosen(device))));
      }
    } catch (RuntimeException e) {
      backends.forEach(Backend::close);
      if (!(e instanceof DeviceException)) {
        throw e;
      }
      String failure = devices.get(backends.size()) + " failed: " + e.getMessage();
      if (!auto) {
        throw new LatqException(failure + ". Use the device cpu, which gives the same bits", e);
      }
      LOG.warn("{}. Going on with cpu (Java), which gives the same bits", failure);
      return Codec.bare(new ReferenceBackend());
    }
    Codec codec = Codec.guarded(backends, auto);
    String why = devices.get(0).gpu() ? "the best GPU" : "an OpenCL device, since there is no GPU";
    LOG.info("Using {}: {}", codec.description(), auto ? why : "as asked");
    return codec;
  }

  private static Codec java(String why) {
    Codec codec = Codec.bare(new ReferenceBackend());
    LOG.info("Using {}: {}", codec.description(), why);
    return codec;
  }

  /** The OpenCL devices of a name other than {@code cpu}, best first; at least one. */
  public static List<OpenClDevice> named(String name) {
    List<OpenClDevice> all;
    try {
      all = OpenClDevice.all();
    } catch (DeviceException e) {
      throw new LatqException("OpenCL is needed, but " + e.getMessage(), e);
    }
    int colon = name.indexOf(':');
    if (colon < 0) {
      return best(all);
    }
    int index = Integer.parseInt(name.substring(colon + 1));
    if (index >= all.size()) {
      throw new LatqException("there is no device " + name + "; take one of " + all);
    }
    return List.of(all.get(index));
  }

  /** The best device and the others of its kind and driver: two drivers may show the same chip. */
  public static List<OpenClDevice> best(List<OpenClDevice> all) {
    List<OpenClDevice> ranked = new ArrayList<>(all);
    ranked.sort(
        Comparator.comparingInt(DeviceChoice::kind)
            .thenComparingLong(OpenClDevice::computeUnits)
            .reversed());
    OpenClDevice first = ranked.get(0);
    ranked.removeIf(
        other -> kind(other) != kind(first) || other.platformIndex != first.platformIndex);
    return ranked;
  }

  private static int kind(OpenClDevice device) {
    return device.gpu() ? (device.integrated() ? 1 : 2) : 0;
  }
}
