package dev.latq.internal.backend.driver;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jocl.CL;
import org.jocl.cl_command_queue;
import org.jocl.cl_kernel;
import org.jspecify.annotations.Nullable;

/**
 * One thread's command queue, with its own kernel objects: setting their arguments is not safe.
 * Only {@link #finish} blocks, and the first launch of a kernel.
 */
public final class Queue {
  /** PoCL compiles a kernel again for a grid of this size or more. */
  private static final int LARGE_GRID = 65535;

  /** A driver may hold commands back, and then run them all as one job under its watchdog. */
  private static final int COMMANDS_PER_FLUSH = 64;

  private final Context context;
  private final cl_command_queue queue;
  private final Map<Program, Map<String, Kernel>> kernels = new HashMap<>();
  private final @Nullable Profiler profiler;

  /** Gets each command's event, if anyone wants it. */
  private final long @Nullable [] event;

  /** The offset, the size and the work-group of a launch, where the driver can read them. */
  private final ByteBuffer grid = ByteBuffer.allocateDirect(24).order(ByteOrder.nativeOrder());

  private final long gridAddress = Direct.address(grid);
  private int pending;
  private long finishes;

  @SuppressWarnings("deprecation") // Its successor does not exist in OpenCL 1.2.
  public Queue(Context context) {
    this.context = context;
    profiler = context.meter == null ? null : new Profiler(context.meter);
    event = profiler == null ? null : new long[1];
    long flags = profiler == null ? 0 : CL.CL_QUEUE_PROFILING_ENABLE;
    queue =
        Calls.create(
            "creating a queue",
            status -> CL.clCreateCommandQueue(context.id, context.device.id, flags, status));
  }

  public Kernel kernel(Program program, String name) {
    Map<String, Kernel> ofProgram = kernels.computeIfAbsent(program, p -> new HashMap<>());
    Kernel kernel = ofProgram.get(name);
    if (kernel == null) {
      kernel = new Kernel(context.compiler.get(program), name);
      ofProgram.put(name, kernel);
    }
    return kernel;
  }

  /** A kernel, and the ways to say how much of it to run. */
  public final class Kernel {
    public final int team;
    public final int lanes;
    private final Compiler.Built program;
    private final String name;
    private final cl_kernel kernel;
    private final Arguments arguments;

    /** A bit for each kind of launch that is known to compile nothing. */
    private int warm;

    private Kernel(Compiler.Built program, String name) {
      this.program = program;
      this.name = name;
      team = program.team();
      lanes = program.lanes();
      kernel = Calls.create("creating " + name, s -> CL.clCreateKernel(program.program(), name, s));
      arguments = new Arguments(kernel, name);
    }

    /** A lane for each of count. */
    public void overLanes(int count, Object... values) {
      overItems(parts(count, lanes), values);
    }

    /** The same in launches of about {@code most}. The kernel must go by its global id. */
    public void overLanesInRuns(int count, int most, Object... values) {
      arguments.set(values);
      int teams = parts(count, lanes * team);
      int run = parts(most, lanes * team);
      for (int first = 0; first < teams; first += run) {
        if (first > 0) {
          flush();
        }
        launch(first, Math.min(run, teams - first));
      }
    }

    /** A work-item for each of count. */
    public void overItems(int count, Object... values) {
      overTeams(parts(count, team), values);
    }

    /** A work-group for each of count. */
    public void overTeams(int count, Object... values) {
      arguments.set(values);
      launch(0, count);
    }

    private void launch(int firstTeam, int teams) {
      int kind = 1 << ((firstTeam == 0 ? 0 : 2) + ((long) teams * team < LARGE_GRID ? 0 : 1));
      if ((warm & kind) != 0 || program.launched().contains(name + " " + kind)) {
        enqueue(firstTeam, teams);
      } else {
        // A first launch may compile, and a compiler may take over signals.
        SignalGuard.around(
            () -> {
              enqueue(firstTeam, teams);
              finish();
              return program.launched().add(name + " " + kind);
            });
      }
      warm |= kind;
    }

    private void enqueue(int firstTeam, int teams) {
      grid.putLong(0, (long) firstTeam * team).putLong(8, (long) teams * team).putLong(16, team);
      long offset = firstTeam == 0 ? 0 : gridAddress;
      int status =
          Direct.clEnqueueNDRangeKernel(
              queue.getNativePointer(),
              kernel.getNativePointer(),
              1,
              offset,
              gridAddress + 8,
              gridAddress + 16,
              0,
              0,
              event);
      queued(status, Meter.Kind.LAUNCH, name, teams);
    }
  }

  /** How many parts of a size it takes to cover a count. */
  public static int parts(int count, int size) {
    return (count + size - 1) / size;
  }

  /** The pinned memory must stay as it is until the next {@link #finish}. */
  void upload(long pinned, DeviceBuffer to, int bytes) {
    long memory = to.memory.getNativePointer();
    int status =
        Direct.clEnqueueWriteBuffer(
            queue.getNativePointer(), memory, 0, 0, bytes, pinned, 0, 0, event);
    queued(status, Meter.Kind.UPLOAD, "writing to the device", bytes);
  }

  /** The pinned memory is filled after the next {@link #finish}. */
  void download(DeviceBuffer from, long pinned, int bytes) {
    long memory = from.memory.getNativePointer();
    int status =
        Direct.clEnqueueReadBuffer(
            queue.getNativePointer(), memory, 0, 0, bytes, pinned, 0, 0, event);
    queued(status, Meter.Kind.DOWNLOAD, "reading from the device", bytes);
  }

  public void copy(DeviceBuffer from, DeviceBuffer to, int bytes) {
    Calls.check(
        "copying on the device",
        () ->
            Direct.clEnqueueCopyBuffer(
                queue.getNativePointer(),
                from.memory.getNativePointer(),
                to.memory.getNativePointer(),
                0,
                0,
                bytes,
                0,
                0,
                null));
    pending++;
  }

  /** A buffer that any queue may read at once, and that may be released at any time. */
  public DeviceBuffer constant(int bytes, Consumer<ByteBuffer> writer) {
    if (profiler != null) {
      profiler.note(Meter.Kind.CONSTANT, "", bytes, 0);
    }
    return DeviceBuffer.constant(context, bytes, writer);
  }

  ByteBuffer map(DeviceBuffer pinned) {
    long flags = CL.CL_MAP_READ | CL.CL_MAP_WRITE;
    finish();
    return Calls.create(
        "mapping pinned memory",
        status ->
            CL.clEnqueueMapBuffer(
                queue, pinned.memory, true, flags, 0, pinned.bytes, 0, null, null, status));
  }

  void unmap(DeviceBuffer pinned, ByteBuffer mapped) {
    Direct.clEnqueueUnmapMemObject(
        queue.getNativePointer(),
        pinned.memory.getNativePointer(),
        Direct.address(mapped),
        0,
        0,
        null);
    drain();
  }

  private void queued(int status, Meter.Kind kind, String name, long size) {
    if (status != CL.CL_SUCCESS) {
      throw Calls.failure(name, status);
    }
    if (profiler != null && event != null) {
      profiler.note(kind, name, size, event[0]);
    }
    if (++pending % COMMANDS_PER_FLUSH == 0) {
      flush();
    }
  }

  private void flush() {
    Calls.check("running kernels", () -> CL.clFlush(queue));
  }

  /** Waits for all commands so far. */
  public void finish() {
    finishes++;
    if (pending > 0) {
      pending = 0;
      Calls.check("running kernels", () -> CL.clFinish(queue));
      if (profiler != null) {
        profiler.collect();
      }
    }
  }

  /** Grows with each {@link #finish}. */
  long finishes() {
    return finishes;
  }

  /** Waits for the queue, whatever state it is in, so that buffers can be released. */
  public void drain() {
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
