package dev.latq.internal.backend.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.backend.DeviceException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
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
  private static final String OPTIONS = "-cl-std=CL1.2 -w";

  /**
   * @param launched the kinds of launch that have run before, and so compile nothing more
   */
  public record Built(cl_program program, int team, int lanes, Set<String> launched) {}

  private final OpenClDevice device;
  private final cl_device_id[] ids;
  private final cl_context context;
  private final Settings settings;
  private final Map<Program, Built> built = new HashMap<>();
  private int vendorDot;

  Compiler(OpenClDevice device, cl_context context, Settings settings) {
    this.device = device;
    this.ids = new cl_device_id[] {device.id};
    this.context = context;
    this.settings = settings;
  }

  public synchronized void useVendorDot(int vendorDot) {
    this.vendorDot = vendorDot;
  }

  synchronized Built get(Program program) {
    return built.computeIfAbsent(program, p -> SignalGuard.around(() -> fit(p)));
  }

  /** A kernel's own limit on its work-group may be below the device's: then build it smaller. */
  private Built fit(Program program) {
    KernelForm form = settings.form();
    int team =
        form.wide() ? 1 : Integer.highestOneBit(Math.min(settings.maxTeam(), device.maxTeam()));
    while (true) {
      cl_program compiled = build(settings.edit().apply(program.source(form, team, vendorDot)));
      int limit = team == 1 ? 1 : teamLimit(compiled);
      if (limit >= team) {
        return new Built(compiled, team, program.lanes(form), ConcurrentHashMap.newKeySet());
      }
      Calls.status(() -> CL.clReleaseProgram(compiled));
      team = Integer.highestOneBit(limit);
    }
  }

  private int teamLimit(cl_program program) {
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

  private cl_program build(String source) {
    String key =
        String.join("\n", device.name(), device.version(), device.driver(), OPTIONS, source);
    cl_program cached = fromBinary(ProgramCache.read(key));
    if (cached != null) {
      return cached;
    }
    LOG.debug("Compiling a program for {}", device);
    cl_program program =
        Calls.create(
            "creating a program",
            status ->
                CL.clCreateProgramWithSource(context, 1, new String[] {source}, null, status));
    if (!builds(program)) {
      String log = log(program);
      LOG.debug("The compiler said:\n{}", log);
      Calls.status(() -> CL.clReleaseProgram(program));
      String first = log.lines().filter(line -> line.contains("error")).findFirst().orElse(log);
      throw new DeviceException("its compiler refused a kernel (" + first.strip() + ")");
    }
    cache(key, program);
    return program;
  }

  private boolean builds(cl_program program) {
    return Calls.status(() -> CL.clBuildProgram(program, 1, ids, OPTIONS, null, null)) == 0;
  }

  private @Nullable cl_program fromBinary(byte @Nullable [] binary) {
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
      if (builds(program)) {
        return program;
      }
      Calls.status(() -> CL.clReleaseProgram(program));
    } catch (DeviceException e) {
      LOG.debug("A cached program was refused: {}", e.getMessage());
    }
    return null;
  }

  private static void cache(String key, cl_program program) {
    long[] size = {0};
    Calls.status(
        () ->
            CL.clGetProgramInfo(
                program, CL.CL_PROGRAM_BINARY_SIZES, Sizeof.size_t, Pointer.to(size), null));
    byte[] binary = new byte[(int) size[0]];
    Pointer binaries = Pointer.to(Pointer.to(binary));
    if (binary.length > 0
        && Calls.status(
                () ->
                    CL.clGetProgramInfo(
                        program, CL.CL_PROGRAM_BINARIES, Sizeof.POINTER, binaries, null))
            == 0) {
      ProgramCache.write(key, binary);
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

  synchronized void close() {
    built.values().forEach(each -> Calls.status(() -> CL.clReleaseProgram(each.program)));
    built.clear();
  }
}
