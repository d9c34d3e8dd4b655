package dev.latq.internal.device.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.Program;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.Sizeof;
import org.jocl.cl_context;
import org.jocl.cl_device_id;
import org.jocl.cl_kernel;
import org.jocl.cl_program;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Builds each program once for a device. Thread-safe. */
public final class Compiler {
  private static final Logger LOG = LoggerFactory.getLogger(Compiler.class);

  /** A program that is ready to run. */
  public static final class Built {
    public final int workGroupSize;
    final cl_program program;
    private final String source;
    private final Map<String, List<Parameter>> parameters = new ConcurrentHashMap<>();
    private final Map<String, AtomicInteger> launched = new ConcurrentHashMap<>();

    private Built(cl_program program, String source, int workGroupSize) {
      this.program = program;
      this.source = source;
      this.workGroupSize = workGroupSize;
    }

    List<Parameter> parameters(String kernel) {
      return parameters.computeIfAbsent(kernel, name -> Parameter.of(source, name));
    }

    AtomicInteger launched(String kernel) {
      return launched.computeIfAbsent(kernel, name -> new AtomicInteger());
    }
  }

  private final DeviceInfo device;
  private final cl_device_id[] ids;
  private final cl_context context;
  private final Settings settings;
  private final Map<Program, Built> built = new ConcurrentHashMap<>();
  private final Map<Program, Object> locks = new ConcurrentHashMap<>();
  private volatile @Nullable Forecast forecast;

  public Compiler(Context context, Settings settings) {
    device = context.info;
    ids = new cl_device_id[] {device.id};
    this.context = context.id;
    this.settings = settings;
  }

  /** Starts on the programs that this job took the last time, and gives the wait for them. */
  public Runnable buildAhead(String job) {
    String key = String.join("\n", "programs", device.identity(), settings.form().name(), job);
    Forecast started = new Forecast(key, this::buildOnce);
    forecast = started;
    return started::await;
  }

  /** A thread waits only for the program that it needs. */
  public Built get(Program program) {
    Built ready = buildOnce(program);
    Forecast noting = forecast;
    if (noting != null) {
      noting.noteTaken(program);
    }
    return ready;
  }

  private Built buildOnce(Program program) {
    Built known = built.get(program);
    if (known != null) {
      return known;
    }
    synchronized (locks.computeIfAbsent(program, key -> new Object())) {
      known = built.get(program);
      if (known == null) {
        known = SignalGuard.around(() -> fit(program));
        built.put(program, known);
        settings.progress().run();
      }
      return known;
    }
  }

  /** A kernel's own limit on its work-group may be below the device's: then build it smaller. */
  private Built fit(Program program) {
    Dialect dialect = settings.dialect();
    int size =
        dialect.form().wide()
            ? 1
            : Integer.highestOneBit(
                Math.min(
                    program.maxWorkGroupSize(),
                    Math.min(settings.maxWorkGroupSize(), device.maxWorkGroupSize())));
    while (true) {
      String source = program.source(dialect.form(), size, dialect.dot().number());
      String language = source.contains("common/dot.cl") ? dialect.language() : Dialect.LANGUAGE;
      cl_program compiled = build(settings.edit().apply(source), "-cl-std=" + language + " -w");
      int limit = size == 1 ? 1 : workGroupLimit(compiled);
      if (limit >= size) {
        return new Built(compiled, source, size);
      }
      Calls.status(() -> CL.clReleaseProgram(compiled));
      size = Integer.highestOneBit(limit);
    }
  }

  private int workGroupLimit(cl_program program) {
    int[] count = {0};
    Calls.check("listing kernels", () -> CL.clCreateKernelsInProgram(program, 0, null, count));
    cl_kernel[] kernels = new cl_kernel[count[0]];
    Calls.check(
        "listing kernels", () -> CL.clCreateKernelsInProgram(program, count[0], kernels, null));
    long least = Integer.MAX_VALUE;
    for (cl_kernel kernel : kernels) {
      long[] limit = {least};
      Calls.status(
          () ->
              CL.clGetKernelWorkGroupInfo(
                  kernel,
                  device.id,
                  CL.CL_KERNEL_WORK_GROUP_SIZE,
                  Sizeof.size_t,
                  Pointer.to(limit),
                  null));
      Calls.status(() -> CL.clReleaseKernel(kernel));
      least = Math.min(least, limit[0]);
    }
    return (int) Math.max(1, least);
  }

  /**
   * PoCL is never asked for a binary. To give one it compiles every kernel again, for work-groups
   * of any size, and versions 5 and 6 abort in that.
   */
  private cl_program build(String source, String options) {
    String key = String.join("\n", device.identity(), options, source);
    boolean caching = !device.cachesPrograms();
    cl_program cached = caching ? fromBinary(DiskCache.read(key), options) : null;
    if (cached != null) {
      return cached;
    }
    LOG.debug("Building a program for {}", device);
    cl_program program =
        Calls.create(
            "creating a program",
            status ->
                CL.clCreateProgramWithSource(context, 1, new String[] {source}, null, status));
    int linked = link(program, options);
    if (linked != CL.CL_SUCCESS) {
      String log = log(program);
      LOG.debug("The compiler said:\n{}", log);
      Calls.status(() -> CL.clReleaseProgram(program));
      throw refusal(linked, log);
    }
    if (caching) {
      cache(key, program);
    }
    return program;
  }

  static DeviceException refusal(int status, String log) {
    String first = log.lines().filter(line -> line.contains("error")).findFirst().orElse(log);
    return new DeviceException(
        "its compiler refused a kernel (%s%s)"
            .formatted(
                CL.stringFor_errorCode(status),
                first.isBlank() ? ", with no log" : ": " + first.strip()));
  }

  private int link(cl_program program, String options) {
    return Calls.status(() -> CL.clBuildProgram(program, 1, ids, options, null, null));
  }

  private @Nullable cl_program fromBinary(byte @Nullable [] binary, String options) {
    if (binary == null) {
      return null;
    }
    try {
      long[] length = {binary.length};
      cl_program program =
          Calls.create(
              "loading a program",
              status ->
                  CL.clCreateProgramWithBinary(
                      context, 1, ids, length, new byte[][] {binary}, null, status));
      if (link(program, options) == CL.CL_SUCCESS) {
        return program;
      }
      Calls.status(() -> CL.clReleaseProgram(program));
    } catch (DeviceException e) {
      LOG.debug("A cached program was refused: {}", e.getMessage());
    }
    return null;
  }

  /**
   * A driver may compile inside these queries. Arrays would be pinned all that time, which stops
   * the garbage collector and with it every thread that needs memory, so the buffers are direct.
   */
  private static void cache(String key, cl_program program) {
    ByteBuffer size = ByteBuffer.allocateDirect(Sizeof.size_t).order(ByteOrder.nativeOrder());
    Calls.status(
        () ->
            CL.clGetProgramInfo(
                program, CL.CL_PROGRAM_BINARY_SIZES, Sizeof.size_t, Pointer.to(size), null));
    byte[] binary = new byte[(int) size.getLong(0)];
    ByteBuffer direct = ByteBuffer.allocateDirect(binary.length);
    Pointer binaries = Pointer.to(Pointer.to(direct));
    if (binary.length > 0
        && Calls.status(
                () ->
                    CL.clGetProgramInfo(
                        program, CL.CL_PROGRAM_BINARIES, Sizeof.POINTER, binaries, null))
            == 0) {
      direct.get(binary);
      DiskCache.write(key, binary);
    }
  }

  private String log(cl_program program) {
    long[] size = {0};
    Calls.status(
        () -> CL.clGetProgramBuildInfo(program, device.id, CL.CL_PROGRAM_BUILD_LOG, 0, null, size));
    byte[] log = new byte[(int) size[0] + 1];
    Calls.status(
        () ->
            CL.clGetProgramBuildInfo(
                program, device.id, CL.CL_PROGRAM_BUILD_LOG, size[0], Pointer.to(log), null));
    return new String(log, UTF_8).trim();
  }

  public void close() {
    Forecast ending = forecast;
    if (ending != null) {
      ending.close();
    }
    built.values().forEach(each -> Calls.status(() -> CL.clReleaseProgram(each.program)));
    built.clear();
  }
}
