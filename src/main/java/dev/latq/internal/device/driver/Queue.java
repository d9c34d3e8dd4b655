package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import org.jocl.CL;
import org.jocl.cl_command_queue;

/** One thread's command queue. Only {@link #finish} blocks, and the first launch of a kernel. */
public final class Queue {
  /** PoCL compiles a kernel again for a grid of this size or more. */
  private static final int LARGE_GRID = 65535;

  /** A driver may hold commands back, and then run them all as one job under its watchdog. */
  private static final int COMMANDS_PER_FLUSH = 64;

  private final cl_command_queue queue;
  private final long handle;
  private final Events events;
  private final List<Buffer> used = new ArrayList<>();
  private final Runnable progress;
  private boolean closed;

  /** Stands for the commands since the last wait. */
  private Object run = new Object();

  /** The offset, the size and the work-group of a launch, where the driver can read them. */
  private final ByteBuffer grid = ByteBuffer.allocateDirect(24).order(ByteOrder.nativeOrder());

  private final long gridAddress = Direct.address(grid);

  public Queue(Context context, Settings settings) {
    queue = context.newQueue(settings.meter() == null ? 0 : CL.CL_QUEUE_PROFILING_ENABLE);
    handle = queue.getNativePointer();
    events = new Events(settings.meter());
    progress = settings.progress();
  }

  /** Launches a kernel with the arguments that it has now. */
  public void launch(KernelObject kernel, int firstWorkGroup, int workGroups) {
    boolean large = (long) workGroups * kernel.workGroupSize() >= LARGE_GRID;
    int kind = 1 << ((firstWorkGroup == 0 ? 0 : 2) + (large ? 1 : 0));
    if ((kernel.launched.get() & kind) != 0) {
      enqueue(kernel, firstWorkGroup, workGroups);
      return;
    }
    // A first launch may compile, and a compiler may take over signals.
    SignalGuard.around(
        () -> {
          enqueue(kernel, firstWorkGroup, workGroups);
          finish();
          return kernel.launched.updateAndGet(kinds -> kinds | kind);
        });
    progress.run();
  }

  private void enqueue(KernelObject kernel, int first, int count) {
    long size = kernel.workGroupSize();
    grid.putLong(0, first * size).putLong(8, count * size).putLong(16, size);
    for (Buffer buffer : kernel.buffers) {
      use(buffer);
    }
    long offset = first == 0 ? 0 : gridAddress;
    int status =
        Direct.clEnqueueNDRangeKernel(
            handle, kernel.handle, 1, offset, gridAddress + 8, gridAddress + 16, 0, 0, events.next);
    queued(status, Meter.Kind.LAUNCH, kernel.name, count);
  }

  /** All of the pinned memory goes up, and must stay as it is until the next {@link #finish}. */
  public void upload(ByteBuffer pinned, Buffer to, int offset) {
    use(to);
    int bytes = pinned.capacity();
    int status =
        Direct.clEnqueueWriteBuffer(
            handle,
            to.memory.getNativePointer(),
            0,
            offset,
            bytes,
            Direct.address(pinned),
            0,
            0,
            events.next);
    queued(status, Meter.Kind.UPLOAD, "writing to the device", bytes);
  }

  /** All of the pinned memory is filled after the next {@link #finish}. */
  public void download(Buffer from, int offset, ByteBuffer pinned) {
    use(from);
    int bytes = pinned.capacity();
    int status =
        Direct.clEnqueueReadBuffer(
            handle,
            from.memory.getNativePointer(),
            0,
            offset,
            bytes,
            Direct.address(pinned),
            0,
            0,
            events.next);
    queued(status, Meter.Kind.DOWNLOAD, "reading from the device", bytes);
  }

  private void use(Buffer buffer) {
    // Another queue may overwrite the mark. Then this one only counts itself twice.
    if (!run.equals(buffer.lastUser)) {
      buffer.lastUser = run;
      buffer.users.incrementAndGet();
      used.add(buffer);
    }
  }

  private void queued(int status, Meter.Kind kind, String name, long size) {
    if (status != CL.CL_SUCCESS) {
      throw Calls.failure(name, status);
    }
    if (events.add(kind, name, size) % COMMANDS_PER_FLUSH == 0) {
      flush();
    }
  }

  public void flush() {
    if (!events.isEmpty()) {
      Calls.check("running kernels", () -> CL.clFlush(queue));
      events.note(Meter.Kind.FLUSH);
    }
  }

  /** Waits for all commands so far, and throws if one of them failed. */
  public void finish() {
    int status = events.isEmpty() ? CL.CL_SUCCESS : Calls.status(() -> CL.clFinish(queue));
    DeviceException failure = events.collect(status == CL.CL_SUCCESS);
    used.forEach(buffer -> buffer.users.decrementAndGet());
    used.clear();
    run = new Object();
    if (failure != null) {
      throw failure;
    } else if (status != CL.CL_SUCCESS) {
      throw Calls.failure("running kernels", status);
    }
  }

  /** Any thread may wait so, before it frees a buffer. The owner still learns of failures. */
  public synchronized void drain() {
    if (!closed) {
      Calls.status(() -> CL.clFinish(queue));
    }
  }

  public synchronized void close() {
    drain();
    closed = true;
    events.discard();
    used.forEach(buffer -> buffer.users.decrementAndGet());
    Calls.status(() -> CL.clReleaseCommandQueue(queue));
  }
}
