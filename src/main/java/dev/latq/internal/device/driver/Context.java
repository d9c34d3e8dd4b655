package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceException;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jocl.CL;
import org.jocl.cl_command_queue;
import org.jocl.cl_context;
import org.jocl.cl_context_properties;
import org.jocl.cl_device_id;
import org.jocl.cl_mem;
import org.jspecify.annotations.Nullable;

/** An OpenCL context for one device. */
public final class Context implements AutoCloseable {
  /** JOCL keeps all contexts in one map with no lock. */
  static final Object JOCL_CONTEXTS = new Object();

  public final DeviceInfo info;
  final cl_context id;
  public final boolean cpu;

  /** Only maps and unmaps, which block, so that no stream has to wait for its own work. */
  private @Nullable cl_command_queue mapping;

  public Context(DeviceInfo info) {
    String obstacle = info.obstacle();
    if (obstacle != null) {
      throw new DeviceException(obstacle);
    }
    this.info = info;
    cpu = info.cpu();
    cl_context_properties properties = new cl_context_properties();
    properties.addProperty(CL.CL_CONTEXT_PLATFORM, info.platform);
    cl_device_id[] ids = {info.id};
    synchronized (JOCL_CONTEXTS) {
      id =
          SignalGuard.around(
              () ->
                  Calls.create(
                      "creating a context",
                      status -> CL.clCreateContext(properties, 1, ids, null, null, status)));
    }
  }

  @SuppressWarnings("deprecation") // Its successor does not exist in OpenCL 1.2.
  cl_command_queue newQueue(long flags) {
    return Calls.create(
        "creating a queue", status -> CL.clCreateCommandQueue(id, info.id, flags, status));
  }

  synchronized ByteBuffer map(cl_mem memory, int bytes) {
    cl_command_queue queue = mapping == null ? newQueue(0) : mapping;
    mapping = queue;
    long flags = CL.CL_MAP_READ | CL.CL_MAP_WRITE;
    return Calls.create(
        "mapping pinned memory",
        status ->
            CL.clEnqueueMapBuffer(queue, memory, true, flags, 0, bytes, 0, null, null, status));
  }

  long addressOf(cl_mem memory) {
    ByteBuffer mapped = map(memory, 1);
    unmap(memory, mapped);
    return Direct.address(mapped);
  }

  synchronized void unmap(cl_mem memory, ByteBuffer mapped) {
    cl_command_queue queue = Objects.requireNonNull(mapping);
    Direct.clEnqueueUnmapMemObject(
        queue.getNativePointer(), memory.getNativePointer(), Direct.address(mapped), 0, 0, 0);
    Calls.status(() -> CL.clFinish(queue));
  }

  @Override
  public synchronized void close() {
    cl_command_queue queue = mapping;
    if (queue != null) {
      Calls.status(() -> CL.clReleaseCommandQueue(queue));
    }
    Direct.clReleaseContext(id.getNativePointer());
  }
}
