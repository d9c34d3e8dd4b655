package dev.latq.internal.engine.check;

import dev.latq.internal.device.DeviceException;

/** A device failed a check. The fault may lie in the kernels' form, so another is worth a try. */
public final class FormException extends DeviceException {
  private static final long serialVersionUID = 1L;

  FormException(DeviceException cause) {
    super(String.valueOf(cause.getMessage()), cause);
  }
}
