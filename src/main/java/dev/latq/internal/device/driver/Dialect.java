package dev.latq.internal.device.driver;

import dev.latq.internal.device.KernelForm;
import java.io.Serializable;
import java.util.List;

/**
 * What a device's programs are written in.
 *
 * @param language the version of OpenCL C that declares the dot instruction
 */
public record Dialect(KernelForm form, VendorDot dot, String language) implements Serializable {
  /** What every program without a dot instruction is written in. */
  public static final String LANGUAGE = "CL1.2";

  /** A GPU's 4 x 8-bit dot instruction, in the order of VENDOR_DOT in common/host.cl. */
  public enum VendorDot {
    NONE,
    NVIDIA,
    AMD,
    AMD_RDNA3,
    KHRONOS,
    ARM;

    @SuppressWarnings("EnumOrdinal")
    public int number() {
      return ordinal();
    }
  }

  public static Dialect plain(KernelForm form) {
    return new Dialect(form, VendorDot.NONE, LANGUAGE);
  }

  /** The ways to a dot instruction. Khronos declares its own under 3.0's feature macros. */
  public static List<Dialect> with(VendorDot dot) {
    List<String> languages =
        dot == VendorDot.KHRONOS ? List.of("CL3.0", LANGUAGE) : List.of(LANGUAGE);
    return languages.stream().map(each -> new Dialect(KernelForm.STANDARD, dot, each)).toList();
  }
}
