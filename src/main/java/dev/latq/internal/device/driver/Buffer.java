package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.cl_mem;
import org.jspecify.annotations.Nullable;

/** An OpenCL buffer, with the host memory behind it. */
public final class Buffer {
  /** Kernels may load and store whole vectors this far past the end of their data. */
  public static final int PADDING = 1024;

  final cl_mem memory;

  /** The host's view of shared or pinned memory. */
  public final @Nullable ByteBuffer view;

  /** The address of shared memory, which a kernel takes in place of the buffer. */
  @Nullable Pointer shared;

  /** Stands for the latest run of commands that counted itself among the users. */
  @Nullable Object lastUser;

  /** How many runs of queued commands use it. */
  final AtomicInteger users = new AtomicInteger();

  /** Zero until it is asked for. */
  private volatile long address;

  private final Runnable beforeRelease;
  private final Runnable afterRelease;

  private Buffer(
      cl_mem memory, @Nullable ByteBuffer view, Runnable beforeRelease, Runnable afterRelease) {
    this.memory = memory;
    this.view = view;
    this.beforeRelease = beforeRelease;
    this.afterRelease = afterRelease;
  }

  /**
   * Memory that stays. It is not shared, because PoCL searches all shared memory for each buffer.
   */
  public static Buffer resident(Context context, int size) {
    // Left to itself, PoCL allocates at the first launch, and aborts if it cannot.
    if (context.cpu && HostPages.suit(size)) {
      HostPages pages = HostPages.of((long) size + PADDING);
      return onHost(context, size, Pointer.to(pages.bytes()), null, pages::free);
    }
    long flags = context.cpu ? CL.CL_MEM_ALLOC_HOST_PTR : CL.CL_MEM_READ_WRITE;
    return new Buffer(create(context, flags, size, null), null, () -> {}, () -> {});
  }

  /** Part of a file that is mapped, for kernels to read. */
  public static Buffer mapped(Context context, ByteBuffer bytes) {
    // The mapping itself goes only when it is garbage.
    return onHost(
        context, bytes.capacity(), Pointer.to(bytes), null, () -> HostPages.discard(bytes));
  }

  /** Memory that host and kernels both work on, with no transfers. */
  public static Buffer shared(Context context, int size) {
    long flags = CL.CL_MEM_READ_WRITE | CL.CL_MEM_SVM_FINE_GRAIN_BUFFER;
    HostPages.requireRoom(size);
    Pointer shared = CL.clSVMAlloc(context.id, flags, (long) size + PADDING, 0);
    if (shared == null) {
      throw HostPages.lack(size);
    }
    ByteBuffer view = shared.getByteBuffer(0, size);
    HostPages.adviseHuge(view);
    Runnable free =
        () -> {
          HostPages.discard(view);
          CL.clSVMFree(context.id, shared);
        };
    Buffer buffer = onHost(context, size, shared, view, free);
    buffer.shared = shared;
    return buffer;
  }

  private static Buffer onHost(
      Context context, int size, Pointer host, @Nullable ByteBuffer view, Runnable free) {
    try {
      return new Buffer(create(context, CL.CL_MEM_USE_HOST_PTR, size, host), view, () -> {}, free);
    } catch (DeviceException e) {
      free.run();
      throw e;
    }
  }

  /** Host memory that the device can reach by itself. */
  public static Buffer pinned(Context context, int size) {
    HostPages.requireRoom(size);
    cl_mem memory = create(context, CL.CL_MEM_ALLOC_HOST_PTR, size, null);
    try {
      ByteBuffer mapped = context.map(memory, size);
      return new Buffer(memory, mapped, () -> context.unmap(memory, mapped), () -> {});
    } catch (DeviceException e) {
      Calls.status(() -> CL.clReleaseMemObject(memory));
      throw e;
    }
  }

  /** Any queue may read it at once. */
  public static Buffer constant(Context context, byte[] content) {
    long flags = CL.CL_MEM_READ_ONLY | CL.CL_MEM_COPY_HOST_PTR;
    return new Buffer(
        create(context, flags, content.length, Pointer.to(content)), null, () -> {}, () -> {});
  }

  private static cl_mem create(Context context, long flags, int size, @Nullable Pointer host) {
    return Calls.create(
        "allocating " + size + " bytes",
        status -> CL.clCreateBuffer(context.id, flags, size, host, status));
  }

  /** Where it lies, on a CPU device that shares its memory. There a mapping is no copy. */
  public long address(Context context) {
    if (address == 0) {
      address = view != null ? Direct.address(view) : context.addressOf(memory);
    }
    return address;
  }

  /** Whether kernels may reach it without the driver knowing. */
  public boolean isAddressed() {
    return address != 0;
  }

  /** Whether a command that no one has waited for may touch it. */
  public boolean inUse() {
    return users.get() > 0;
  }

  /** No command may be using it, unless it is a constant that the driver knows to keep. */
  public void release() {
    beforeRelease.run();
    Calls.status(() -> CL.clReleaseMemObject(memory));
    afterRelease.run();
  }
}
