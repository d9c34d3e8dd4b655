package dev.latq.internal.backend.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.backend.DeviceException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.List;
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

  /**
   * To give a program's binary, PoCL compiles all its kernels a second time. The tests do without.
   */
  private static final boolean WRITES_CACHE = !Boolean.getBoolean("dev.latq.internal.noCache");

  /** What every program is written in. */
  public static final String LANGUAGE = "CL1.2";

  /**
   * A program that is ready to run.
   *
   * @param launched the kinds of launch that have run before, and so compile nothing more
   */
  public record Built(cl_program program, int team, int lanes, Set<String> launched) {}

  private final OpenClDevice device;
  private final cl_device_id[] ids;
  private final cl_context context;
  private final Settings settings;
  private final Map<Program, Built> built = new HashMap<>();
  private int vendorDot;
  private String dotLanguage = LANGUAGE;

  Compiler(OpenClDevice device, cl_context context, Settings settings) {
    this.device = device;
    this.ids = new cl_device_id[] {device.id};
    this.context = context;
    this.settings = settings;
  }

  /**
   * Holds for the programs that are built from now on.
   *
   * @param language the version of OpenCL C that declares the instruction
   */
  public synchronized void useVendorDot(int vendorDot, String language) {
    this.vendorDot = vendorDot;
    dotLanguage = language;
  }

  synchronized Built get(Program program) {
    return built.computeIfAbsent(program, p -> SignalGuard.around(() -> fit(p)));
  }

  /** A kernel's own limit on its work-group may be below the device's: then build it smaller. */
  private Built fit(Program program) {
    KernelForm form = settings.form();
    int team =
        form.wide() ? 1 : Integer.highestOneBit(Math.min(settings.maxTeam(), device.maxTeam()));
    boolean dots = List.of(program.files().split(" ", -1)).contains("dot");
    String options = "-cl-std=" + (dots ? dotLanguage : LANGUAGE) + " -w";
    while (true) {
      cl_program compiled =
          build(settings.edit().apply(program.source(form, team, vendorDot)), options);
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

  private cl_program build(String source, String options) {
    String key =
        String.join("\n", device.name(), device.version(), device.driver(), options, source);
    cl_program cached = fromBinary(ProgramCache.read(key), options);
    if (cached != null) {
      return cached;
    }
    LOG.debug("Compiling a program for {}", device);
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
    if (WRITES_CACHE) {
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
