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

  /** Those among its arguments. */
  final List<Buffer> buffers = new ArrayList<>();

  private final Compiler.Built program;
  private final cl_kernel kernel;
  private final List<Parameter> parameters;
  private final @Nullable Object[] current;

  /** A value on its way to the driver. */
  private final ByteBuffer room = ByteBuffer.allocateDirect(16).order(ByteOrder.nativeOrder());

  private final long roomAddress = Direct.address(room);

  public KernelObject(Compiler.Built program, String name) {
    this.program = program;
    this.name = name;
    parameters = program.parameters(name);
    launched = program.launched(name);
    current = new Object[parameters.size()];
    kernel =
        Calls.create(
            "creating " + name, status -> CL.clCreateKernel(program.program, name, status));
    handle = kernel.getNativePointer();
  }

  public int workGroupSize() {
    return program.workGroupSize;
  }

  /** Checks and sets all arguments, as {@link dev.latq.internal.device.Kernel} describes them. */
  public void set(Object[] values, Function<DeviceTensor, Buffer> bufferOf) {
    buffers.clear();
    int count = set(0, values, bufferOf);
    if (count < parameters.size()) {
      throw new IllegalArgumentException(name + " got no argument for " + parameters.get(count));
    }
  }

  private int set(int first, Object[] values, Function<DeviceTensor, Buffer> bufferOf) {
    int index = first;
    for (Object value : values) {
      if (value instanceof Object[] several) {
        index = set(index, several, bufferOf);
        continue;
      }
      if (index == parameters.size() || !parameters.get(index).takes(value)) {
        throw new IllegalArgumentException(
            "argument %s of %s is %s, but its parameters are %s"
                .formatted(
                    index + 1,
                    name,
                    value instanceof DeviceTensor view && view.offset != 0
                        ? "a view with no offset beside it"
                        : value,
                    parameters));
      }
      Object sent = value instanceof DeviceTensor tensor ? bufferOf.apply(tensor) : value;
      if (sent instanceof Buffer buffer) {
        buffers.add(buffer);
      }
      if (!Objects.deepEquals(sent, current[index])) {
        send(index, sent);
      }
      index++;
    }
    return index;
  }

  private void send(int index, Object value) {
    // PoCL locks and orders each buffer of each launch, but does nothing for an address.
    if (value instanceof Buffer buffer && buffer.shared != null) {
      Calls.check(name, () -> CL.clSetKernelArgSVMPointer(kernel, index, buffer.shared));
      current[index] = value;
      return;
    }
    room.putLong(0, 0).putLong(8, 0);
    int size = 16;
    if (value instanceof int[] ints) {
      room.asIntBuffer().put(ints);
    } else if (value instanceof float[] floats) {
      room.asFloatBuffer().put(floats);
    } else if (value instanceof Integer || value instanceof Float) {
      room.putInt(0, value instanceof Float real ? Float.floatToRawIntBits(real) : (Integer) value);
      size = 4;
    } else {
      room.putLong(
          0, value instanceof Buffer buffer ? buffer.memory.getNativePointer() : (Long) value);
      size = 8;
    }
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
