package dev.latq.internal.device.heap;

import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.HeapLayout;
import dev.latq.internal.device.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Bytes or a layout, whichever is used. Neither exists before that. */
final class HeapMemory extends Memory {
  private final JavaDevice owner;
  private volatile @Nullable ByteBuffer content;
  private volatile @Nullable HeapLayout layout;

  HeapMemory(JavaDevice device, int bytes) {
    super(device, bytes);
    owner = device;
  }

  ByteBuffer content() {
    ByteBuffer known = content;
    return known != null ? known : create();
  }

  private synchronized ByteBuffer create() {
    ByteBuffer created = content;
    if (created == null) {
      created = orLack(() -> ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN));
      content = created;
    }
    return created;
  }

  ByteBuffer slice(int offset, int length) {
    return content().slice(offset, length).order(ByteOrder.LITTLE_ENDIAN);
  }

  synchronized HeapLayout layout(Supplier<? extends HeapLayout> make) {
    HeapLayout made = layout;
    if (made == null) {
      made = orLack(make);
      layout = made;
    }
    return made;
  }

  private <T> T orLack(Supplier<T> allocation) {
    try {
      return allocation.get();
    } catch (OutOfMemoryError e) {
      throw new DeviceMemoryException(
          "Java has no room for " + bytes + " bytes; its option -Xmx allows more");
    }
  }

  @Override
  public long residentBytes() {
    HeapLayout made = layout;
    return made == null ? bytes : made.bytes();
  }

  @Override
  protected void free() {
    owner.forget(this);
    HeapLayout made = layout;
    if (made != null) {
      made.close();
    }
    layout = null;
    content = null;
  }
}
