package dev.latq.internal.engine.dispatch;

import java.util.List;

/** Where work goes when all devices in use have failed. */
public interface Reserves {
  /**
   * Opens the next devices, or none if only Java is left.
   *
   * @param sameDriver whether the failed driver is worth a try with other kernels
   */
  List<ManagedDevice> next(boolean sameDriver);
}
