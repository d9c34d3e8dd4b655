package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.DeviceException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.cl_mem;
import org.jspecify.annotations.Nullable;

/** Memory on a device. */
public final class DeviceBuffer {
  /** Kernels may load and store whole vectors this far past the end of their data. */
  private static final int PADDING = 1024;

  public final int bytes;
  final cl_mem memory;

  /** The host's view of shared memory. */
  final @Nullable ByteBuffer view;

  private final Runnable freeHostMemory;

  private DeviceBuffer(
      Context device,
      int bytes,
      long flags,
      @Nullable Pointer host,
      @Nullable ByteBuffer view,
      Runnable freeHostMemory) {
    this.bytes = bytes;
    this.view = view;
    this.freeHostMemory = freeHostMemory;
    long size = (long) bytes + PADDING;
    try {
      memory =
          Calls.create(
              "allocating " + size + " bytes",
              status -> CL.clCreateBuffer(device.id, flags, size, host, status));
    } catch (DeviceException e) {
      freeHostMemory.run();
      throw e;
    }
  }

  /**
   * Memory that stays. It is not shared, because PoCL searches all shared memory for each buffer
   * that it makes.
   */
  public static DeviceBuffer resident(Context device, int bytes) {
    int size = padded(device, bytes);
    HostPages pages = device.form.wide() ? HostPages.of(size) : null;
    return pages == null
        ? new DeviceBuffer(device, bytes, CL.CL_MEM_READ_WRITE, null, null, () -> {})
        : new DeviceBuffer(
            device, bytes, CL.CL_MEM_USE_HOST_PTR, Pointer.to(pages.bytes()), null, pages::free);
  }

  /** On a CPU device it is shared with the host, and needs no transfers. */
  static DeviceBuffer scratch(Context device, int bytes) {
    if (!device.sharesMemory) {
      return resident(device, bytes);
    }
    long flags = CL.CL_MEM_READ_WRITE | CL.CL_MEM_SVM_FINE_GRAIN_BUFFER;
    Pointer shared = CL.clSVMAlloc(device.id, flags, padded(device, bytes), 0);
    if (shared == null) {
      throw new DeviceException("it has no memory left for " + bytes + " bytes");
    }
    ByteBuffer view = shared.getByteBuffer(0, bytes);
    HostPages.adviseHuge(view);
    return new DeviceBuffer(
        device, bytes, CL.CL_MEM_USE_HOST_PTR, shared, view, () -> CL.clSVMFree(device.id, shared));
  }

  /** Host memory that the device can reach by itself, once it is mapped. */
  static DeviceBuffer pinned(Context device, int bytes) {
    return new DeviceBuffer(device, bytes, CL.CL_MEM_ALLOC_HOST_PTR, null, null, () -> {});
  }

  /** Any queue may read it at once. It may be released while kernels still do. */
  static DeviceBuffer constant(Context device, int bytes, Consumer<ByteBuffer> writer) {
    ByteBuffer content = ByteBuffer.allocate(padded(device, bytes));
    writer.accept(content.slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN));
    long flags = CL.CL_MEM_READ_ONLY | CL.CL_MEM_COPY_HOST_PTR;
    return new DeviceBuffer(device, bytes, flags, Pointer.to(content.array()), null, () -> {});
  }

  private static int padded(Context device, int bytes) {
    if (bytes > usable(device.bufferLimit)) {
      throw new DeviceException(
          "it needs a buffer of %s bytes, but allows only %s"
              .formatted((long) bytes + PADDING, device.bufferLimit));
    }
    return bytes + PADDING;
  }

  public static long usable(long bufferLimit) {
    return Math.min(Integer.MAX_VALUE, bufferLimit) - PADDING;
  }

  /** No kernel may be using the buffer, unless it is a constant. */
  public void release() {
    Calls.status(() -> CL.clReleaseMemObject(memory));
    freeHostMemory.run();
  }
}
