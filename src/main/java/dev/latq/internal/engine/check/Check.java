package dev.latq.internal.engine.check;

import dev.latq.internal.device.Device;
import java.io.Serializable;

/**
 * A small job that a device must do exactly as Java does before it gets a real one of that kind.
 */
public interface Check extends Serializable {
  /** What tells its kernels and their paths apart. A device passes each key once. */
  String key();

  /** For people. Checks with the same one build the same programs, and so run one at a time. */
  String description();

  /** Throws a device failure at the first difference. The twin is closed afterwards. */
  void run(Device twin);
}
