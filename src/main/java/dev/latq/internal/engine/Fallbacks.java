package dev.latq.internal.engine;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.engine.check.Checker;
import dev.latq.internal.engine.check.Dialects;
import dev.latq.internal.engine.check.Trials;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.engine.dispatch.Reserves;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The drivers that {@code auto} has yet to try, best first, and the forms left of the present one.
 */
final class Fallbacks implements Reserves {
  private static final Logger LOG = LoggerFactory.getLogger(Fallbacks.class);

  private final Deque<List<DeviceInfo>> ranks;
  private List<DeviceInfo> present = List.of();
  private int attempt;
  private boolean warned;

  Fallbacks(List<List<DeviceInfo>> ranks) {
    this.ranks = new ArrayDeque<>(ranks);
  }

  /** Whether a driver could not even be opened. */
  boolean passedOver() {
    return warned;
  }

  @Override
  public List<ManagedDevice> next(boolean sameDriver) {
    List<ManagedDevice> devices = sameDriver ? tryOpening(attempt + 1) : List.of();
    while (devices.isEmpty() && !ranks.isEmpty()) {
      present = ranks.remove();
      devices = tryOpening(0);
    }
    return devices;
  }

  private List<ManagedDevice> tryOpening(int next) {
    attempt = next;
    try {
      return open(present, attempt);
    } catch (DeviceException e) {
      LOG.atLevel(warned ? org.slf4j.event.Level.INFO : org.slf4j.event.Level.WARN)
          .log("{}. Going on without it", e.getMessage());
      warned = true;
      return List.of();
    }
  }

  /** Opens those of the devices that have a dialect for this attempt. */
  static List<ManagedDevice> open(List<DeviceInfo> devices, int attempt) {
    List<ManagedDevice> opened = new ArrayList<>();
    for (DeviceInfo info : devices) {
      Trials trials = new Trials(info);
      try {
        List<Dialect> dialects = Dialects.inOrder(trials);
        if (attempt < dialects.size()) {
          Dialect dialect = dialects.get(attempt);
          String name = info + (attempt == 0 ? "" : " in the " + dialect.form() + " form");
          Device device = new OpenClDevice(info, Settings.of(dialect), name);
          opened.add(new ManagedDevice(device, new Checker(device, trials)));
        }
      } catch (RuntimeException e) {
        trials.close();
        opened.forEach(ManagedDevice::close);
        throw e instanceof DeviceException
            ? new DeviceException(info + " failed: " + e.getMessage(), e)
            : e;
      }
    }
    return opened;
  }
}
