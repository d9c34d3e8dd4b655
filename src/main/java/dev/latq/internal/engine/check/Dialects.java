package dev.latq.internal.engine.check;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.LatqException;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.Dialect.VendorDot;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.device.opencl.Probes;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds what a device's programs can be written in. Its compiler is asked once for each driver. */
@SuppressWarnings("serial") // Its lambdas go only to our own child.
public final class Dialects {
  private static final Logger LOG = LoggerFactory.getLogger(Dialects.class);

  /** The environment variable that forces a form. */
  private static final String VARIABLE = "LATQ_KERNELS";

  private Dialects() {}

  /** The forms that a device can run; the last is the best. */
  public static List<KernelForm> forms(Trials trials) {
    if (!trials.device.cpu()) {
      return List.of(KernelForm.STANDARD);
    }
    String bits =
        ask(
            trials,
            Dialect.plain(KernelForm.STANDARD),
            "target",
            device -> Integer.toString(Probes.vectorBits(device)));
    return forms(Integer.parseInt(bits), processorFlags());
  }

  /**
   * AVX2 and AVX-512 need both the compiler and the processor. VNNI and GFNI go past the compiler,
   * as assembly, so they need only the processor.
   *
   * @param listed empty where the system lists no flags: then the compiler is trusted
   */
  static List<KernelForm> forms(int compilerBits, Set<String> listed) {
    Set<String> flags = listed.isEmpty() ? Set.of("avx2", "avx512bw") : listed;
    return Arrays.stream(KernelForm.values())
        .filter(form -> !form.wide() || form.vectorBits <= compilerBits)
        .filter(form -> flags.containsAll(neededFlags(form)))
        .toList();
  }

  private static List<String> neededFlags(KernelForm form) {
    return switch (form) {
      case STANDARD, PORTABLE -> List.of();
      case AVX2 -> List.of("avx2");
      case GFNI256 -> List.of("avx2", "avx_vnni", "gfni");
      case AVX512 -> List.of("avx512bw");
      case VNNI -> List.of("avx512bw", "avx512_vnni");
      case GFNI -> List.of("avx512bw", "avx512_vnni", "avx512vbmi", "gfni");
    };
  }

  private static Set<String> processorFlags() {
    try (BufferedReader lines = Files.newBufferedReader(Path.of("/proc/cpuinfo"), ISO_8859_1)) {
      return lines
          .lines()
          .filter(line -> line.startsWith("flags"))
          .findFirst()
          .map(line -> Set.copyOf(List.of(line.split(" ", -1))))
          .orElse(Set.of());
    } catch (IOException e) {
      return Set.of();
    }
  }

  /**
   * What to try, in order: the best; then AVX2, which shares little with AVX-512; then plain OpenCL
   * C. A form that the environment forces stands alone.
   */
  public static List<Dialect> inOrder(Trials trials) {
    String forced = Objects.requireNonNullElse(System.getenv(VARIABLE), "");
    if (forced.equals(KernelForm.STANDARD.toString())) {
      return List.of(standard(trials));
    }
    List<KernelForm> forms = forms(trials);
    KernelForm best = forms.get(forms.size() - 1);
    if (forced.isEmpty()) {
      Set<Dialect> order = new LinkedHashSet<>();
      order.add(best.wide() ? Dialect.plain(best) : standard(trials));
      if (forms.contains(KernelForm.AVX2)) {
        order.add(Dialect.plain(KernelForm.AVX2));
      }
      order.add(Dialect.plain(KernelForm.STANDARD));
      return List.copyOf(order);
    }
    for (KernelForm form : forms) {
      if (forced.equals(form.toString())
          || (forced.equals("wide") && form == best && best.wide())) {
        return List.of(Dialect.plain(form));
      }
    }
    throw new LatqException(
        "%s is '%s', but %s runs only %s; take one of those, or unset it"
            .formatted(VARIABLE, forced, trials.device, forms));
  }

  /** The first of those. */
  public static Dialect best(DeviceInfo device) {
    try (Trials trials = new Trials(device)) {
      return inOrder(trials).get(0);
    }
  }

  /** Drivers advertise what they lack, so a dot instruction counts only once it has been tried. */
  private static Dialect standard(Trials trials) {
    for (VendorDot dot : candidates(trials.device)) {
      for (Dialect dialect : Dialect.with(dot)) {
        try {
          String fault = ask(trials, dialect, "dot", Dialects::dotFault);
          if (fault.isEmpty()) {
            return dialect;
          }
          LOG.debug("{} is not used: {}", dialect, fault);
        } catch (DeviceException e) {
          LOG.debug("{} is not used: {}", dialect, e.getMessage());
        }
      }
    }
    return Dialect.plain(KernelForm.STANDARD);
  }

  /** A refusal is an answer, and so is kept: most drivers refuse one candidate or another. */
  private static String dotFault(OpenClDevice device) {
    try {
      Probes.requireDot(device);
      return "";
    } catch (DeviceMemoryException e) {
      throw e;
    } catch (DeviceException e) {
      return String.valueOf(e.getMessage());
    }
  }

  private static List<VendorDot> candidates(DeviceInfo device) {
    String vendor = device.vendor().toLowerCase(Locale.ROOT);
    List<VendorDot> candidates = new ArrayList<>();
    if (device.gpu() && vendor.contains("nvidia")) {
      candidates.add(VendorDot.NVIDIA);
    }
    if (device.gpu() && (vendor.contains("advanced micro") || vendor.contains("amd"))) {
      candidates.addAll(List.of(VendorDot.AMD, VendorDot.AMD_RDNA3));
    }
    if (device.has("cl_khr_integer_dot_product")) {
      candidates.add(VendorDot.KHRONOS);
    }
    if (device.has("cl_arm_integer_dot_product_accumulate_int8")) {
      candidates.add(VendorDot.ARM);
    }
    return candidates;
  }

  private static String ask(Trials trials, Dialect dialect, String key, Trial trial) {
    Supplier<String> here =
        () -> {
          try (OpenClDevice device = new OpenClDevice(trials.device, Settings.of(dialect))) {
            return trial.run(device);
          }
        };
    return trials.known(dialect, key).orElseGet(() -> trials.runAndKeep(dialect, key, trial, here));
  }
}
