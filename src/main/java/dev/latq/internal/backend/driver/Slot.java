package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.DeviceException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The memory behind one name of a session: a buffer on the device and, unless the host shares that,
 * pinned memory for its transfers. Both only grow.
 */
final class Slot {
  private record Pinned(DeviceBuffer buffer, ByteBuffer mapped, long address) {}

  private final Context context;
  private final Queue queue;
  private @Nullable DeviceBuffer own;
  private @Nullable DeviceBuffer borrowed;
  private @Nullable Pinned pinned;

  /** Commands may touch the host's side for as long as {@link Queue#finishes} is this. */
  private long busyDuring = -1;

  Slot(Context context, Queue queue) {
    this.context = context;
    this.queue = queue;
  }

  DeviceBuffer in() {
    return borrowed != null ? borrowed : out(0);
  }

  DeviceBuffer out(int bytes) {
    borrowed = null;
    DeviceBuffer buffer = own;
    if (buffer == null || buffer.bytes < bytes) {
      if (buffer != null) {
        queue.finish();
        own = null;
        buffer.release();
      }
      buffer = DeviceBuffer.scratch(context, bytes);
      own = buffer;
    }
    return buffer;
  }

  /** Stands for another's buffer, until the next {@link #out}. */
  void borrow(DeviceBuffer buffer) {
    borrowed = buffer;
  }

  /** Fills a buffer. It waits only for an earlier transfer, or for kernels on shared memory. */
  void write(DeviceBuffer buffer, int bytes, Consumer<ByteBuffer> writer) {
    if (buffer.view != null || busyDuring == queue.finishes()) {
      queue.finish();
    }
    writer.accept(hostSide(buffer, bytes));
    if (buffer.view == null && bytes > 0) {
      queue.upload(pinned(bytes).address, buffer, bytes);
      busyDuring = queue.finishes();
    }
  }

  /** What it gives is filled after the next {@link Queue#finish}. */
  ByteBuffer request(int bytes) {
    DeviceBuffer buffer = in();
    ByteBuffer content = hostSide(buffer, bytes);
    if (buffer.view == null && bytes > 0) {
      queue.download(buffer, pinned(bytes).address, bytes);
      busyDuring = queue.finishes();
    }
    return content;
  }

  private ByteBuffer hostSide(DeviceBuffer buffer, int bytes) {
    ByteBuffer whole = buffer.view != null ? buffer.view : pinned(bytes).mapped;
    return whole.slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  private Pinned pinned(int bytes) {
    if (pinned == null || pinned.buffer.bytes < bytes) {
      unpin();
      DeviceBuffer buffer = DeviceBuffer.pinned(context, Math.max(1, bytes));
      try {
        ByteBuffer mapped = queue.map(buffer);
        pinned = new Pinned(buffer, mapped, Direct.address(mapped));
      } catch (DeviceException e) {
        buffer.release();
        throw e;
      }
    }
    return pinned;
  }

  private void unpin() {
    if (pinned != null) {
      queue.unmap(pinned.buffer, pinned.mapped);
      pinned.buffer.release();
      pinned = null;
    }
  }

  /** The queue must be empty. */
  void release() {
    unpin();
    if (own != null) {
      own.release();
    }
  }
}
