package dev.latq.internal.device.opencl;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;

/** Prints what the inner loops of products and attention take on GPUs. It times nothing. */
public final class CountInstructions {
  /** A kernel of the first program that a case of the suite builds for it. */
  record Subject(String name, String kernel, Program program) {}

  private CountInstructions() {}

  static List<Subject> subjects() {
    List<Subject> subjects = new ArrayList<>();
    add(subjects, "E8", "E8, 4.125 bits, seed 0: all stages", "gemv", "few", "gemm");
    add(subjects, "trellis", "TRELLIS, 4.0 bits, 256 states, seed 0: all", "gemv", "few", "gemm");
    add(subjects, "8-bit cache", "attention on heads of 64 at 8", "attend");
    add(subjects, "4-bit cache", "attention on heads of 24 at 4", "attend");
    return subjects;
  }

  private static void add(List<Subject> subjects, String name, String inCase, String... kernels) {
    Map<Program, List<String>> programs =
        Programs.of(KernelForm.STANDARD, each -> each.name().startsWith(inCase));
    for (String kernel : kernels) {
      Program program =
          programs.keySet().stream()
              .filter(each -> programs.get(each).contains(kernel))
              .findFirst()
              .orElseThrow();
      subjects.add(new Subject(name, kernel, program));
    }
  }

  /** Takes a folder to work in and, if there is one, the folder of ptxas and nvdisasm. */
  public static void main(String[] arguments) throws IOException {
    Path folder = Files.createDirectories(Path.of(arguments[0]));
    System.out.println(
        "| Code | Kernel | GPU | Per multiply-add | Registers | Occupancy | Spills |");
    System.out.println("| --- | --- | --- | --- | --- | --- | --- |");
    for (Subject each : subjects()) {
      print(each, "gfx906", Assembly.ofAmd(folder, each.program, each.kernel));
      if (arguments.length > 1) {
        Path tools = Path.of(arguments[1]);
        print(each, "sm_86", Assembly.ofNvidia(folder, tools, each.program, each.kernel));
      }
    }
  }

  private static void print(Subject subject, String gpu, Assembly assembly) {
    System.out.printf(
        Locale.ROOT,
        "| %s | %s | %s | %s | %d | %.0f%% | %s |%n",
        subject.name,
        subject.kernel,
        gpu,
        assembly.loops().stream()
            .map(count -> String.format(Locale.ROOT, "%.2f", count))
            .distinct()
            .collect(Collectors.joining("; ")),
        assembly.registers(),
        100 * assembly.occupancy(),
        assembly.spills() ? "yes" : "no");
  }
}
