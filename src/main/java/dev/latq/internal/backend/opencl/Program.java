package dev.latq.internal.backend.opencl;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.Lattice;
import dev.latq.internal.lattice.IntegerLattice;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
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
  private static final String ROWS = "arithmetic normalise rotate planes ";

  static final Program ENCODE_ROWS = new Program(ROWS + "encode_rows", "", false);
  static final Program DECODE_ROWS = new Program(ROWS + "decode_rows", "", false);
  static final Program PACK = new Program("planes pack", "", false);
  static final Program SCAN = new Program("scan", "", false);
  static final Program LOOKUP = new Program("arithmetic lookup", "", false);

  static Program quantize(Search search) {
    VoronoiCode code = search.code();
    boolean shortLanes = code.lattice() == Lattice.E8;
    String macros =
        macro("INPUT_BITS", search.inputBits())
            + macro("FRACTION_BITS", search.fractionBits())
            + macro("SHORT_LANES", shortLanes);
    return new Program(latticeFiles(code) + " quantize", codeMacros(code) + macros, shortLanes);
  }

  static Program decode(VoronoiCode code) {
    return new Program(latticeFiles(code) + " decode", codeMacros(code), false);
  }

  static Program feedback(int depth) {
    return new Program("dot planes feedback", macro("DEPTH", depth), false);
  }

  static Program product(String layout, String macros) {
    return new Program(
        ROWS + "dot panels layouts/" + layout + " operand totals gemv gemm", macros, false);
  }

  static Program dotProbe(int vendorDot) {
    return new Program(
        "dot dot_probe", "#undef VENDOR_DOT\n" + macro("VENDOR_DOT", vendorDot), false);
  }

  private static String latticeFiles(VoronoiCode code) {
    return "lattice lattices/" + code.geometry().kernel();
  }

  private static String codeMacros(VoronoiCode code) {
    IntegerLattice lattice = code.geometry();
    int dimension = lattice.dimension();
    return macro("DIMENSION", dimension)
        + macro("BASIS", array(dimension, i -> array(dimension, j -> lattice.basis(i, j))))
        + macro("Q", code.q())
        + macro("BLOCKS", code.groupBlocks())
        + macro("SHIFTED", code.shifted());
  }

  static String macro(String name, boolean value) {
    return macro(name, value ? 1 : 0);
  }

  static String macro(String name, Object value) {
    return "#define " + name + " " + value + "\n";
  }

  static String array(int length, IntFunction<Object> element) {
    StringJoiner array = new StringJoiner(", ", "{", "}");
    for (int i = 0; i < length; i++) {
      array.add(element.apply(i).toString());
    }
    return array.toString();
  }

  int lanes(KernelForm form) {
    return !form.wide() ? 1 : shortLanes && form.x86 >= KernelForm.AVX512.x86 ? 32 : 16;
  }

  String source(KernelForm form, int team, int vendorDot) {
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
