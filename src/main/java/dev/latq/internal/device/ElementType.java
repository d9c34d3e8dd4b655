package dev.latq.internal.device;

/** What a tensor holds. Signed and unsigned integers are one type, and half floats are shorts. */
public enum ElementType {
  BYTE(1),
  SHORT(2),
  INT(4),
  LONG(8),
  FLOAT(4);

  public final int bytes;

  ElementType(int bytes) {
    this.bytes = bytes;
  }

  /** The size of a tensor, which must be under 2 GiB. */
  public int bytes(int rows, int columns) {
    long size = (long) bytes * rows * columns;
    if (size > Integer.MAX_VALUE) {
      throw new DeviceMemoryException(
          "it needs a buffer of " + size + " bytes, but allows under 2 GiB");
    }
    return (int) size;
  }
}
