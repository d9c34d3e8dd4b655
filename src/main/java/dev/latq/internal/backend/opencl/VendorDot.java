package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.driver.Compiler;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.code.SplitMix;
import java.nio.IntBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds the 4 x 8-bit dot instruction of a GPU. Drivers advertise what they lack, so a candidate
 * counts only if it builds and agrees with Java. The numbers are those of VENDOR_DOT in dot.cl.
 */
final class VendorDot {
  static final int NONE = 0;
  static final int NVIDIA = 1;
  static final int AMD = 2;
  static final int AMD_RDNA3 = 3;
  static final int KHRONOS = 4;
  static final int ARM = 5;

  private static final Logger LOG = LoggerFactory.getLogger(VendorDot.class);
  private static final int CASES = 256;
  private static final Buffer WORDS = new Buffer("words");

  private VendorDot() {}

  static List<Integer> candidates(OpenClDevice device) {
    String vendor = device.vendor().toLowerCase(Locale.ROOT);
    List<Integer> candidates = new ArrayList<>();
    if (device.gpu() && vendor.contains("nvidia")) {
      candidates.add(NVIDIA);
    }
    if (device.gpu() && (vendor.contains("advanced micro") || vendor.contains("amd"))) {
      candidates.addAll(List.of(AMD, AMD_RDNA3));
    }
    if (device.has("cl_khr_integer_dot_product")) {
      candidates.add(KHRONOS);
    }
    if (device.has("cl_arm_integer_dot_product_accumulate_int8")) {
      candidates.add(ARM);
    }
    return candidates;
  }

  /**
   * The versions of OpenCL C to try. Khronos declares its instruction under 3.0's feature macros.
   */
  static List<String> languages(int candidate) {
    return candidate == KHRONOS ? List.of("CL3.0", Compiler.LANGUAGE) : List.of(Compiler.LANGUAGE);
  }

  /** Has the backend use the first candidate that works, and gives its number. */
  static int choose(OpenClBackend backend, List<Integer> candidates) {
    for (int candidate : candidates) {
      for (String language : languages(candidate)) {
        backend.context.compiler.useVendorDot(candidate, language);
        try (OpenClSession session = new OpenClSession(backend)) {
          if (agrees(session, candidate, language)) {
            return candidate;
          }
          LOG.debug("Dot instruction {} gives wrong sums", candidate);
        } catch (DeviceException e) {
          LOG.debug(
              "Dot instruction {} does not run in {}: {}", candidate, language, e.getMessage());
        }
      }
    }
    backend.context.compiler.useVendorDot(NONE, Compiler.LANGUAGE);
    return NONE;
  }

  private static boolean agrees(OpenClSession session, int candidate, String language) {
    SplitMix random = new SplitMix(candidate);
    int[] words = new int[3 * CASES];
    Arrays.setAll(words, i -> (int) random.next());
    // Sums that wrap around, which a saturating instruction would get wrong.
    int[] extremes = {Integer.MAX_VALUE, -1, 0x7f7f7f7f, Integer.MIN_VALUE, 0, 0x7f7f7f7f};
    System.arraycopy(extremes, 0, words, 0, extremes.length);
    // The macro only makes each try a program of its own.
    Program probe =
        new Program("dot dot_probe", Program.macro("TRY", candidate + " " + language), false);
    session.write(WORDS, 4 * words.length, into -> into.asIntBuffer().put(words));
    session.queue.kernel(probe, "probeDot").overItems(CASES, session.scratch.in(WORDS), CASES);
    IntBuffer found = session.read(WORDS, 4 * words.length).asIntBuffer();
    for (int i = 0; i < words.length; i += 3) {
      int sum = words[i];
      for (int shift = 0; shift < 32; shift += 8) {
        sum += ((words[i + 1] >> shift & 255) - 128) * (byte) (words[i + 2] >> shift);
      }
      if (found.get(i) != sum) {
        return false;
      }
    }
    return true;
  }
}
