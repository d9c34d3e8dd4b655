package dev.latq.internal.backend.driver;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.LatqException;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/** The forms that the kernels' one source is built in. All give the same bits. */
public enum KernelForm {
  /** OpenCL C 1.2, a word per work-item: for GPUs. */
  STANDARD(0),
  /** Wide vectors with no builtins: for any CPU. */
  PORTABLE(0),
  AVX2(1),
  AVX512(2),
  VNNI(3),
  /** Also VBMI and GFNI, which only the trellis uses. */
  GFNI(4);

  /** The environment variable that forces a form. */
  private static final String VARIABLE = "LATQ_KERNELS";

  final int x86;

  KernelForm(int x86) {
    this.x86 = x86;
  }

  public boolean wide() {
    return this != STANDARD;
  }

  /** Whether bytes are multiplied only in pairs, with sums of 16 bits. */
  public boolean bytePairs() {
    return this == AVX2 || this == AVX512;
  }

  /** The forms that a device can run; the last is the best. */
  public static List<KernelForm> of(OpenClDevice device) {
    KernelForm best = device.cpu() ? ofProcessor() : STANDARD;
    return Arrays.stream(values()).filter(form -> form.compareTo(best) <= 0).toList();
  }

  /** The device's best form, unless the environment forces another. */
  public static KernelForm chosen(OpenClDevice device) {
    List<KernelForm> forms = of(device);
    KernelForm best = forms.get(forms.size() - 1);
    String forced = System.getenv(VARIABLE);
    if (forced == null || forced.isEmpty() || (forced.equals("wide") && best.wide())) {
      return best;
    }
    return forms.stream()
        .filter(form -> form.toString().equals(forced))
        .findFirst()
        .orElseThrow(
            () ->
                new LatqException(
                    "%s is '%s', but %s runs only %s; take one of those, or unset it"
                        .formatted(VARIABLE, forced, device, forms)));
  }

  /**
   * The kernels use AVX2 and AVX-512 only where their compiler targets it. VNNI and GFNI go past
   * the compiler, so they are used only where the system lists them.
   */
  private static KernelForm ofProcessor() {
    if (!System.getProperty("os.arch", "").matches("amd64|x86_64")) {
      return PORTABLE;
    }
    try (BufferedReader lines = Files.newBufferedReader(Path.of("/proc/cpuinfo"), ISO_8859_1)) {
      String flags = lines.lines().filter(line -> line.startsWith("flags")).findFirst().orElse("");
      if (flags.contains(" avx512bw")) {
        if (!flags.contains(" avx512_vnni")) {
          return AVX512;
        }
        return flags.contains(" avx512vbmi") && flags.contains(" gfni") ? GFNI : VNNI;
      }
      return flags.contains(" avx2") ? AVX2 : PORTABLE;
    } catch (IOException e) {
      return AVX2;
    }
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
