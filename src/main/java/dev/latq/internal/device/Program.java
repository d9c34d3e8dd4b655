package dev.latq.internal.device;

import java.util.StringJoiner;
import java.util.function.IntFunction;

/**
 * The recipe of a program: a kernel file, and the macros that the host defines for it.
 *
 * @param file its path in opencl-kernels
 * @param shortLanes whether the lanes are 16 bits wide, so that a vector holds twice as many
 * @param maxWorkGroupSize the most work-items that its kernels have work for
 */
public record Program(String file, String macros, boolean shortLanes, int maxWorkGroupSize) {
  public Program(String file, String macros, boolean shortLanes) {
    this(file, macros, shortLanes, Integer.MAX_VALUE);
  }

  public static Program of(String file, String... macros) {
    return new Program(file, String.join("", macros), false);
  }

  public static String macro(String name, boolean value) {
    return macro(name, value ? 1 : 0);
  }

  public static String macro(String name, Object value) {
    return "#define " + name + " " + value + "\n";
  }

  /** A macro that names a kernel file, for an include in any folder. */
  public static String fileMacro(String name, String file) {
    return macro(name, "\"../" + file + "\"");
  }

  public static String array(int length, IntFunction<Object> element) {
    StringJoiner array = new StringJoiner(", ", "{", "}");
    for (int i = 0; i < length; i++) {
      array.add(element.apply(i).toString());
    }
    return array.toString();
  }

  public Program withWorkGroupsOf(int most) {
    return new Program(file, macros, shortLanes, most);
  }

  public int lanes(KernelForm form) {
    return !form.wide() ? 1 : shortLanes && form.vectorBits == 512 ? 32 : 16;
  }

  /** The whole text, with all that common/host.cl describes. */
  public String source(KernelForm form, int workGroupSize, int vendorDot) {
    return Includes.expand(
        macro("LANES", lanes(form))
            + macro("LOCAL_SIZE", workGroupSize)
            + macro("CREW", form.crew(workGroupSize))
            + macro("VECTOR_BITS", form.vectorBits)
            + macro("BYTE_PAIRS", form.bytePairs())
            + macro("SPAN", form.span())
            + macro("GFNI", form == KernelForm.GFNI || form == KernelForm.GFNI256)
            + macro("VENDOR_DOT", vendorDot)
            + macros,
        file);
  }
}
