package dev.latq.internal.backend;

import dev.latq.LatqException;
import org.jspecify.annotations.Nullable;

/** A device failed: the input is not at fault, and the Java path would succeed. */
public final class DeviceException extends LatqException {
  private static final long serialVersionUID = 1L;

  public DeviceException(String message) {
    super(message);
  }

  public DeviceException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
