package dev.latq.internal.backend.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.function.IntFunction;

/**
 * The recipe of a program: which kernel files, under which macros.
 *
 * @param files their names, with spaces between them
 * @param shortLanes whether the lanes are 16 bits wide, so that a vector holds twice as many
 */
public record Program(String files, String macros, boolean shortLanes) {
  /** The files that work on whole rows. */
  public static final String ROWS = "arithmetic normalise rotate planes ";

  public static String macro(String name, boolean value) {
    return macro(name, value ? 1 : 0);
  }

  public static String macro(String name, Object value) {
    return "#define " + name + " " + value + "\n";
  }

  public static String array(int length, IntFunction<Object> element) {
    StringJoiner array = new StringJoiner(", ", "{", "}");
    for (int i = 0; i < length; i++) {
      array.add(element.apply(i).toString());
    }
    return array.toString();
  }

  int lanes(KernelForm form) {
    return !form.wide() ? 1 : shortLanes && form.x86 >= KernelForm.AVX512.x86 ? 32 : 16;
  }

  public String source(KernelForm form, int team, int vendorDot) {
    StringBuilder source = new StringBuilder();
    source.append(macro("LANES", lanes(form))).append(macro("TEAM", team));
    source.append(macro("X86", form.x86)).append(macro("VENDOR_DOT", vendorDot)).append(macros);
    for (String file : ("lanes " + files).split(" ", -1)) {
      source.append("#line 1 \"").append(file).append(".cl\"\n").append(read(file));
    }
    return source.toString();
  }

  private static String read(String file) {
    try (InputStream in = Program.class.getResourceAsStream("/dev/latq/kernels/" + file + ".cl")) {
      return new String(Objects.requireNonNull(in, file).readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
