package dev.latq.internal.device;

import java.util.concurrent.atomic.AtomicBoolean;

/** One allocation on a device. Tensors give it a type and a shape. */
public abstract class Memory implements AutoCloseable {
  public final Device device;
  public final int bytes;
  private final AtomicBoolean closed = new AtomicBoolean();

  protected Memory(Device device, int bytes) {
    this.device = device;
    this.bytes = bytes;
  }

  /** This memory as a device knows it, which must be its own and open. */
  public Memory on(Device user) {
    if (!user.equals(device)) {
      throw new IllegalArgumentException(
          "a tensor of " + device.name() + " was given to another device, " + user.name());
    }
    if (closed.get()) {
      throw new IllegalStateException("the tensor is closed");
    }
    return this;
  }

  /** What it takes, which in Java depends on its {@link HeapLayout}. */
  public long residentBytes() {
    return bytes;
  }

  protected abstract void free();

  /** Waits for queued work that needs it, and frees it. Closing twice does nothing. */
  @Override
  public final void close() {
    if (closed.compareAndSet(false, true)) {
      free();
    }
  }
}
