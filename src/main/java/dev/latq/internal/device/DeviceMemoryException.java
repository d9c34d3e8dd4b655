package dev.latq.internal.device;

/** A device has no room for this work. It is sound, and may do other work. */
public final class DeviceMemoryException extends DeviceException {
  private static final long serialVersionUID = 1L;

  public DeviceMemoryException(String message) {
    super(message);
  }
}
