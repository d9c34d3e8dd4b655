package dev.latq.internal.engine;

import dev.latq.LatqException;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import java.util.ArrayList;
import java.util.Comparator;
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
      List<ManagedDevice> devices;
      try {
        devices = Fallbacks.open(named(name), 0);
      } catch (DeviceException e) {
        throw new LatqException(
            e.getMessage() + ". Use the device cpu, which gives the same bits", e);
      }
      return announced(new MatrixEngine(new Dispatcher(devices, null)), "as asked");
    }
    List<List<DeviceInfo>> ranks;
    try {
      ranks = ranks(DeviceInfo.all());
    } catch (DeviceException e) {
      return java("because " + e.getMessage());
    }
    Fallbacks fallbacks = new Fallbacks(ranks);
    List<ManagedDevice> devices = fallbacks.next(false);
    if (devices.isEmpty()) {
      return java("because no OpenCL device works");
    }
    String why =
        ranks.get(0).get(0).gpu() ? "the best GPU" : "an OpenCL device, since there is no GPU";
    return announced(
        new MatrixEngine(new Dispatcher(devices, fallbacks)),
        fallbacks.passedOver() ? "the best that works" : why);
  }

  private static MatrixEngine java(String why) {
    return announced(MatrixEngine.bare(JavaDevice.fast()), why);
  }

  private static MatrixEngine announced(MatrixEngine matrices, String why) {
    LOG.info("Using {}: {}", matrices.description(), why);
    return matrices;
  }

  /** The OpenCL devices of a name other than {@code cpu}, best first; at least one. */
  public static List<DeviceInfo> named(String name) {
    int colon = name.indexOf(':');
    List<DeviceInfo> all;
    try {
      all = DeviceInfo.all();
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

  /** The names of the devices that can run the kernels, in the order in which auto takes them. */
  public static List<String> namesInOrder() {
    try {
      return ranks(DeviceInfo.all()).stream()
          .flatMap(List::stream)
          .map(device -> "opencl:" + device.index)
          .toList();
    } catch (DeviceException e) {
      return List.of();
    }
  }

  /** What {@code auto} tries first. Throws a device failure if no device can run the kernels. */
  public static List<DeviceInfo> best(List<DeviceInfo> all) {
    return ranks(all).get(0);
  }

  /**
   * The devices that can run the kernels, best first. Those of one kind and driver work together;
   * two drivers never do, since they may show the same chip.
   */
  private static List<List<DeviceInfo>> ranks(List<DeviceInfo> all) {
    Map<List<Integer>, List<DeviceInfo>> ranks = new LinkedHashMap<>();
    all.stream()
        .filter(device -> device.obstacle() == null)
        .sorted(
            Comparator.comparingInt(DeviceChoice::kind)
                .thenComparingLong(DeviceInfo::power)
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

  private static int kind(DeviceInfo device) {
    return device.gpu() ? (device.integrated() ? 1 : 2) : 0;
  }
}
