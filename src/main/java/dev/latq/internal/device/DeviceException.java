package dev.latq.internal.device;

import dev.latq.LatqException;
import org.jspecify.annotations.Nullable;

/** A device failed: the input is not at fault, and another device may succeed. */
public class DeviceException extends LatqException {
  private static final long serialVersionUID = 1L;

  public DeviceException(String message) {
    super(message);
  }

  public DeviceException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
