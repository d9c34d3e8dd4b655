package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceTensor;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jocl.CL;
import org.jocl.cl_kernel;
import org.jspecify.annotations.Nullable;

/** A kernel with its arguments, for one thread. The driver hears only of those that change. */
public final class KernelObject {
  final String name;
  final long handle;

  /** A bit for each kind of launch that has run before, and so compiles nothing more. */
  final AtomicInteger launched;

  /** Those among its arguments, and those that it reaches by their addresses. */
  final List<Buffer> buffers = new ArrayList<>();

  private final Compiler.Built program;
  private final cl_kernel kernel;
  private final @Nullable Object[] current;

  /** A value on its way to the driver. */
  private final ByteBuffer room =
      ByteBuffer.allocateDirect(Arguments.BYTES).order(ByteOrder.nativeOrder());

  private final long roomAddress = Direct.address(room);

  public KernelObject(Compiler.Built program, String name) {
    this.program = program;
    this.name = name;
    launched = program.launched(name);
    current = new Object[program.parameters(name).size()];
    kernel =
        Calls.create(
            "creating " + name, status -> CL.clCreateKernel(program.program, name, status));
    handle = kernel.getNativePointer();
  }

  public int workGroupSize() {
    return program.workGroupSize;
  }

  /** Checks and sets all arguments, and notes what else the kernel reaches. */
  public void set(
      Object[] values, List<DeviceTensor> reached, Function<DeviceTensor, Buffer> bufferOf) {
    buffers.clear();
    int index = 0;
    for (Object value : Arguments.checked(program, name, values)) {
      Object sent = value instanceof DeviceTensor tensor ? bufferOf.apply(tensor) : value;
      if (sent instanceof Buffer buffer) {
        buffers.add(buffer);
      }
      if (!Objects.deepEquals(sent, current[index])) {
        send(index, sent);
      }
      index++;
    }
    for (DeviceTensor tensor : reached) {
      buffers.add(bufferOf.apply(tensor));
    }
  }

  private void send(int index, Object value) {
    // PoCL locks and orders each buffer of each launch, but does nothing for an address.
    if (value instanceof Buffer buffer && buffer.shared != null) {
      Calls.check(name, () -> CL.clSetKernelArgSVMPointer(kernel, index, buffer.shared));
      current[index] = value;
      return;
    }
    int size =
        Arguments.put(
            room, 0, value instanceof Buffer buffer ? buffer.memory.getNativePointer() : value);
    int status = Direct.clSetKernelArg(handle, index, size, roomAddress);
    if (status != CL.CL_SUCCESS) {
      throw Calls.failure(name, status);
    }
    current[index] = value;
  }

  public void release() {
    Calls.status(() -> CL.clReleaseKernel(kernel));
  }
}
