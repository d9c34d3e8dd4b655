package dev.latq.internal.engine;

import dev.latq.LatqException;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.backend.fast.FastBackend;
import dev.latq.internal.backend.opencl.OpenClBackend;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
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
  static MatrixEngine open(String name) {
    checkSpelling(name);
    if (name.equals("cpu")) {
      return java("as asked");
    }
    if (!name.equals("auto")) {
      List<Backend> backends;
      try {
        backends = open(named(name));
      } catch (DeviceException e) {
        throw new LatqException(
            e.getMessage() + ". Use the device cpu, which gives the same bits", e);
      }
      return announced(MatrixEngine.guarded(backends, false), "as asked");
    }
    Deque<List<OpenClDevice>> ranks;
    try {
      ranks = new ArrayDeque<>(ranks(OpenClDevice.all()));
    } catch (DeviceException e) {
      return java("because " + e.getMessage());
    }
    List<OpenClDevice> best = ranks.element();
    int others = ranks.size() - 1;
    List<Backend> backends = next(ranks);
    if (backends.isEmpty()) {
      return java("because no OpenCL device works");
    }
    String why = best.get(0).gpu() ? "the best GPU" : "an OpenCL device, since there is no GPU";
    return announced(
        MatrixEngine.guarded(backends, () -> next(ranks)),
        ranks.size() == others ? why : "the best that works");
  }

  /** Takes ranks off until one opens; none if none does. */
  private static List<Backend> next(Deque<List<OpenClDevice>> ranks) {
    while (!ranks.isEmpty()) {
      try {
        return open(ranks.remove());
      } catch (DeviceException e) {
        LOG.warn("{}. Going on without it", e.getMessage());
      }
    }
    return List.of();
  }

  private static List<Backend> open(List<OpenClDevice> devices) {
    List<Backend> backends = new ArrayList<>();
    try {
      for (OpenClDevice device : devices) {
        backends.add(new OpenClBackend(device, Settings.of(KernelForm.chosen(device))));
      }
      return backends;
    } catch (RuntimeException e) {
      backends.forEach(Backend::close);
      throw e instanceof DeviceException
          ? new DeviceException(devices.get(backends.size()) + " failed: " + e.getMessage(), e)
          : e;
    }
  }

  private static MatrixEngine java(String why) {
    return announced(MatrixEngine.bare(new FastBackend()), why);
  }

  private static MatrixEngine announced(MatrixEngine matrices, String why) {
    LOG.info("Using {}: {}", matrices.description(), why);
    return matrices;
  }

  /** The OpenCL devices of a name other than {@code cpu}, best first; at least one. */
  public static List<OpenClDevice> named(String name) {
    int colon = name.indexOf(':');
    List<OpenClDevice> all;
    try {
      all = OpenClDevice.all();
      if (colon < 0) {
        return best(all);
      }
    } catch (DeviceException e) {
      throw new LatqException("OpenCL is needed, but " + e.getMessage(), e);
    }
    int index = Integer.parseInt(name.substring(colon + 1));
    if (index >= all.size()) {
      throw new LatqException("there is no device " + name + "; take one of " + all);
    }
    return List.of(all.get(index));
  }

  /** What {@code auto} tries first. Throws a device failure if no device can run the kernels. */
  public static List<OpenClDevice> best(List<OpenClDevice> all) {
    return ranks(all).get(0);
  }

  /**
   * The devices that can run the kernels, best first. Those of one kind and driver work together;
   * two drivers never do, since they may show the same chip.
   */
  private static List<List<OpenClDevice>> ranks(List<OpenClDevice> all) {
    Map<List<Integer>, List<OpenClDevice>> ranks = new LinkedHashMap<>();
    all.stream()
        .filter(device -> device.obstacle() == null)
        .sorted(
            Comparator.comparingInt(DeviceChoice::kind)
                .thenComparingLong(OpenClDevice::power)
                .reversed())
        .forEach(
            device ->
                ranks
                    .computeIfAbsent(
                        List.of(kind(device), device.platformIndex), key -> new ArrayList<>())
                    .add(device));
    if (ranks.isEmpty()) {
      throw new DeviceException(
          "%s cannot run the kernels: %s (install a newer driver, or pocl-opencl-icd for the CPU)"
              .formatted(all.get(0), all.get(0).obstacle()));
    }
    return List.copyOf(ranks.values());
  }

  private static int kind(OpenClDevice device) {
    return device.gpu() ? (device.integrated() ? 1 : 2) : 0;
  }
}
