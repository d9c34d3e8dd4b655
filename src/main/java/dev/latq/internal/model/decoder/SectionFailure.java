package dev.latq.internal.model.decoder;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;

/** Says on which of a model's devices a failure came. */
public final class SectionFailure extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public final transient Device device;
  public final DeviceException failure;

  private SectionFailure(Device device, DeviceException failure) {
    super("on " + device.name() + ", " + failure.getMessage(), failure);
    this.device = device;
    this.failure = failure;
  }

  /** Runs work on a device, and names that device if it fails. */
  public static void watch(Device device, Runnable work) {
    try {
      work.run();
    } catch (DeviceException e) {
      throw new SectionFailure(device, e);
    } catch (OutOfMemoryError e) {
      throw new SectionFailure(
          device, new DeviceMemoryException("Java's heap is full (-Xmx sets its size)"));
    }
  }

  public boolean isLackOfMemory() {
    return failure instanceof DeviceMemoryException;
  }
}
