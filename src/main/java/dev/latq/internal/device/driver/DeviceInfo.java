package dev.latq.internal.device.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.device.DeviceException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jocl.CL;
import org.jocl.Pointer;
import org.jocl.Sizeof;
import org.jocl.cl_device_id;
import org.jocl.cl_platform_id;
import org.jspecify.annotations.Nullable;

/** An OpenCL device of this machine, and what it says about itself. */
public final class DeviceInfo {
  private static final int NO_PLATFORM = -1001;

  final cl_platform_id platform;
  final cl_device_id id;

  /** The N of {@code opencl:N}. */
  public final int index;

  /** Devices of one driver have the same number. */
  public final int platformIndex;

  private DeviceInfo(cl_platform_id platform, cl_device_id id, int index, int platformIndex) {
    this.platform = platform;
    this.id = id;
    this.index = index;
    this.platformIndex = platformIndex;
  }

  /**
   * Lists the devices: at least one.
   *
   * @throws DeviceException with the reason and the cure, if there is none
   */
  public static List<DeviceInfo> all() {
    List<DeviceInfo> devices = SignalGuard.around(DeviceInfo::enumerate);
    if (devices.isEmpty()) {
      throw new DeviceException(
          "no OpenCL driver is installed (take the GPU vendor's, or pocl-opencl-icd for the CPU)");
    }
    return devices;
  }

  private static List<DeviceInfo> enumerate() {
    Loader.load();
    List<DeviceInfo> devices = new ArrayList<>();
    int[] count = {0};
    int status = Calls.status(() -> CL.clGetPlatformIDs(0, null, count));
    if (status == NO_PLATFORM || count[0] == 0) {
      return devices;
    }
    cl_platform_id[] platforms = new cl_platform_id[count[0]];
    Calls.check("listing drivers", () -> CL.clGetPlatformIDs(platforms.length, platforms, null));
    for (int p = 0; p < platforms.length; p++) {
      cl_platform_id platform = platforms[p];
      // A driver whose hardware is absent reports an error: the others must still be found.
      if (Calls.status(() -> CL.clGetDeviceIDs(platform, CL.CL_DEVICE_TYPE_ALL, 0, null, count))
          == 0) {
        cl_device_id[] ids = new cl_device_id[count[0]];
        Calls.check(
            "listing devices",
            () -> CL.clGetDeviceIDs(platform, CL.CL_DEVICE_TYPE_ALL, ids.length, ids, null));
        for (cl_device_id id : ids) {
          devices.add(new DeviceInfo(platform, id, devices.size(), p));
        }
      }
    }
    return devices;
  }

  public String name() {
    return text(CL.CL_DEVICE_NAME);
  }

  public String vendor() {
    return text(CL.CL_DEVICE_VENDOR);
  }

  public String version() {
    return text(CL.CL_DEVICE_VERSION);
  }

  public String driver() {
    return text(CL.CL_DRIVER_VERSION);
  }

  /** All that tells its compiler from another. */
  public String identity() {
    return String.join("\n", name(), vendor(), version(), driver());
  }

  /** Whether the driver keeps what it has compiled, as PoCL does. */
  boolean cachesPrograms() {
    return version().toLowerCase(Locale.ROOT).contains("pocl");
  }

  public boolean gpu() {
    return (number(CL.CL_DEVICE_TYPE) & CL.CL_DEVICE_TYPE_GPU) != 0;
  }

  /** A simulator may claim every type: it counts as a GPU. */
  public boolean cpu() {
    return (number(CL.CL_DEVICE_TYPE) & CL.CL_DEVICE_TYPE_CPU) != 0 && !gpu();
  }

  public long computeUnits() {
    return number(CL.CL_DEVICE_MAX_COMPUTE_UNITS);
  }

  /** Compute units times megahertz: a rough measure, for devices of one kind. */
  public long power() {
    return computeUnits() * Math.max(1, number(CL.CL_DEVICE_MAX_CLOCK_FREQUENCY));
  }

  /** Why the kernels cannot run here, as far as the device itself tells. */
  public @Nullable String obstacle() {
    if (number(CL.CL_DEVICE_AVAILABLE) == 0) {
      return "it is not available";
    }
    if (number(CL.CL_DEVICE_COMPILER_AVAILABLE) == 0) {
      return "it has no compiler";
    }
    @SuppressWarnings("deprecation") // Its successor does not exist before OpenCL 3.0.
    int language = CL.CL_DEVICE_OPENCL_C_VERSION;
    // OpenCL 1.0 does not know that question.
    return obstacle(
        version().startsWith("OpenCL 1.0") ? "OpenCL C 1.0" : text(language),
        text(CL.CL_DEVICE_PROFILE).equals("FULL_PROFILE") || has("cles_khr_int64"));
  }

  static @Nullable String obstacle(String language, boolean longs) {
    if (language.matches("OpenCL C 1\\.[01]\\b.*")) {
      return "its compiler knows only " + language + ", not 1.2";
    }
    return longs ? null : "it has no 64-bit integers";
  }

  public long memoryBytes() {
    return number(CL.CL_DEVICE_GLOBAL_MEM_SIZE);
  }

  /** Whether the device has no memory of its own, as an integrated GPU. */
  public boolean integrated() {
    @SuppressWarnings("deprecation") // Still answered by every driver, and nothing replaces it.
    int unified = CL.CL_DEVICE_HOST_UNIFIED_MEMORY;
    return number(unified) != 0;
  }

  public long maxBufferBytes() {
    return number(CL.CL_DEVICE_MAX_MEM_ALLOC_SIZE);
  }

  int maxWorkGroupSize() {
    return (int) number(CL.CL_DEVICE_MAX_WORK_GROUP_SIZE);
  }

  public boolean has(String extension) {
    return text(CL.CL_DEVICE_EXTENSIONS).contains(extension);
  }

  /** Whether host and kernels can work on the same memory with no transfer. */
  public boolean sharesMemory() {
    return (number(CL.CL_DEVICE_SVM_CAPABILITIES) & CL.CL_DEVICE_SVM_FINE_GRAIN_BUFFER) != 0;
  }

  /** A number of 32 or 64 bits; 0 if the driver does not know the question. */
  private long number(int question) {
    long[] answer = {0};
    Calls.status(() -> CL.clGetDeviceInfo(id, question, Sizeof.cl_long, Pointer.to(answer), null));
    return answer[0];
  }

  private String text(int question) {
    long[] size = {0};
    Calls.check("asking the device", () -> CL.clGetDeviceInfo(id, question, 0, null, size));
    byte[] text = new byte[(int) size[0]];
    Calls.check(
        "asking the device",
        () -> CL.clGetDeviceInfo(id, question, text.length, Pointer.to(text), null));
    return new String(text, UTF_8).trim();
  }

  @Override
  public String toString() {
    return "opencl:" + index + " (" + name() + ")";
  }
}
