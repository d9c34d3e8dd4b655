package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.DeviceException;
import java.nio.ByteBuffer;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.cl_context;
import org.jocl.cl_mem;
import org.jspecify.annotations.Nullable;

/** Memory on a device. On a CPU device it is shared with the host, and needs no transfers. */
public final class DeviceBuffer {
  /** Kernels may load and store whole vectors this far past the end of their data. */
  private static final int PADDING = 1024;

  public final int bytes;
  final cl_mem memory;

  /** The host's view of shared memory. */
  final @Nullable ByteBuffer view;

  private final cl_context context;
  private final @Nullable Pointer shared;

  public DeviceBuffer(Context device, int bytes) {
    this.bytes = bytes;
    context = device.id;
    long size = (long) bytes + PADDING;
    if (size > device.bufferLimit) {
      throw new DeviceException(
          "it needs a buffer of " + size + " bytes, but allows only " + device.bufferLimit);
    }
    shared = device.sharesMemory ? allocateShared(size) : null;
    view = shared == null ? null : shared.getByteBuffer(0, bytes);
    if (view != null) {
      HugePages.advise(view);
    }
    long flags = CL.CL_MEM_READ_WRITE | (shared == null ? 0 : CL.CL_MEM_USE_HOST_PTR);
    try {
      memory =
          Calls.create(
              "allocating " + size + " bytes",
              status -> CL.clCreateBuffer(context, flags, size, shared, status));
    } catch (DeviceException e) {
      freeShared();
      throw e;
    }
  }

  public static long usable(long bufferLimit) {
    return Math.min(Integer.MAX_VALUE, bufferLimit) - PADDING;
  }

  private Pointer allocateShared(long size) {
    long flags = CL.CL_MEM_READ_WRITE | CL.CL_MEM_SVM_FINE_GRAIN_BUFFER;
    Pointer pointer = CL.clSVMAlloc(context, flags, size, 0);
    if (pointer == null) {
      throw new DeviceException("it has no memory left for " + size + " bytes");
    }
    return pointer;
  }

  /** No kernel may be using the buffer. */
  public void release() {
    Calls.status(() -> CL.clReleaseMemObject(memory));
    freeShared();
  }

  private void freeShared() {
    if (shared != null) {
      CL.clSVMFree(context, shared);
    }
  }
}
