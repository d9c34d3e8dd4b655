package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.Planes;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.Sizeof;
import org.jocl.cl_command_queue;
import org.jocl.cl_kernel;

/** One thread's command queue, with its own kernel objects: setting their arguments is not safe. */
public final class Queue {
  /** PoCL compiles a kernel again for a grid of this size or more. */
  private static final int LARGE_GRID = 65535;

  private final Context context;
  private final cl_command_queue queue;
  private final Map<Program, Map<String, Kernel>> kernels = new HashMap<>();
  private ByteBuffer staging = ByteBuffer.allocateDirect(0);
  private boolean busy;

  @SuppressWarnings("deprecation")
  public // Its successor does not exist in OpenCL 1.2.
  Queue(Context context) {
    this.context = context;
    queue =
        Calls.create(
            "creating a queue",
            status -> CL.clCreateCommandQueue(context.id, context.device.id, 0, status));
  }

  public Kernel kernel(Program program, String name) {
    return kernels
        .computeIfAbsent(program, p -> new HashMap<>())
        .computeIfAbsent(name, n -> new Kernel(context.compiler.get(program), name));
  }

  /** A kernel, and the three ways to say how much of it to run. */
  public final class Kernel {
    public final int team;
    public final int lanes;
    private final Compiler.Built program;
    private final String name;
    private final cl_kernel kernel;
    private final Object[] arguments = new Object[32];
    private int next;

    private Kernel(Compiler.Built program, String name) {
      this.program = program;
      this.name = name;
      team = program.team();
      lanes = program.lanes();
      kernel = Calls.create("creating " + name, s -> CL.clCreateKernel(program.program(), name, s));
    }

    /** A lane for each of count. */
    public void overLanes(int count, Object... values) {
      overItems((count + lanes - 1) / lanes, values);
    }

    /** A work-item for each of count. */
    public void overItems(int count, Object... values) {
      overTeams((count + team - 1) / team, values);
    }

    /** A work-group for each of count. */
    public void overTeams(int count, Object... values) {
      next = 0;
      bind(values);
      long[] global = {(long) count * team};
      String kind = global[0] < LARGE_GRID ? name : "large " + name;
      if (program.launched().contains(kind)) {
        enqueue(global);
        return;
      }
      // A first launch may compile, and a compiler may take over signals.
      SignalGuard.around(
          () -> {
            enqueue(global);
            finish();
            return program.launched().add(kind);
          });
    }

    private void enqueue(long[] global) {
      busy = true;
      long[] local = {team};
      Calls.check(
          name,
          () -> CL.clEnqueueNDRangeKernel(queue, kernel, 1, null, global, local, 0, null, null));
    }

    /** Arrays, planes, views and float rows stand for the parameters that they hold. */
    private void bind(Object... values) {
      for (Object value : values) {
        if (value instanceof Object[] several) {
          bind(several);
        } else if (value instanceof Planes planes) {
          bind(planes.rows(), planes.groups(), planes.depth(), planes.stride());
        } else if (value instanceof GroupView view) {
          bind(view.first(), view.stride(), view.pitch());
        } else if (value instanceof FloatRows floats) {
          bind(floats.type().id, floats.columns());
        } else if (!value.equals(arguments[next++])) {
          set(next - 1, value);
        }
      }
    }

    private void set(int index, Object value) {
      long size;
      Pointer pointer;
      if (value instanceof DeviceBuffer buffer) {
        size = Sizeof.cl_mem;
        pointer = Pointer.to(buffer.memory);
      } else if (value instanceof Long number) {
        size = Sizeof.cl_long;
        pointer = Pointer.to(new long[] {number});
      } else {
        size = Sizeof.cl_int;
        int bits =
            value instanceof Float number ? Float.floatToRawIntBits(number) : (Integer) value;
        pointer = Pointer.to(new int[] {bits});
      }
      Calls.check(name, () -> CL.clSetKernelArg(kernel, index, size, pointer));
      arguments[index] = value;
    }
  }

  /** How many parts of a size it takes to cover a count. */
  public static int parts(int count, int size) {
    return (count + size - 1) / size;
  }

  public void finish() {
    if (busy) {
      busy = false;
      Calls.check("running kernels", () -> CL.clFinish(queue));
    }
  }

  public void write(DeviceBuffer buffer, int bytes, Consumer<ByteBuffer> writer) {
    ByteBuffer content = hostSide(buffer, bytes);
    writer.accept(content);
    if (buffer.view == null && bytes > 0) {
      Pointer from = Pointer.to(staging);
      Calls.check(
          "writing to the device",
          () -> CL.clEnqueueWriteBuffer(queue, buffer.memory, true, 0, bytes, from, 0, null, null));
      busy = true;
    }
  }

  public ByteBuffer read(DeviceBuffer buffer, int bytes) {
    ByteBuffer content = hostSide(buffer, bytes);
    if (buffer.view == null && bytes > 0) {
      Pointer to = Pointer.to(staging);
      Calls.check(
          "reading from the device",
          () -> CL.clEnqueueReadBuffer(queue, buffer.memory, true, 0, bytes, to, 0, null, null));
      busy = false;
    }
    return content;
  }

  private ByteBuffer hostSide(DeviceBuffer buffer, int bytes) {
    ByteBuffer whole = buffer.view;
    if (whole != null) {
      finish();
    } else {
      staging = staging.capacity() < bytes ? ByteBuffer.allocateDirect(bytes) : staging;
      whole = staging;
    }
    return whole.slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Waits for the queue, whatever state it is in, so that buffers can be released. */
  void drain() {
    Calls.status(() -> CL.clFinish(queue));
  }

  public void close() {
    drain();
    for (Map<String, Kernel> ofProgram : kernels.values()) {
      ofProgram.values().forEach(each -> Calls.status(() -> CL.clReleaseKernel(each.kernel)));
    }
    Calls.status(() -> CL.clReleaseCommandQueue(queue));
  }
}
