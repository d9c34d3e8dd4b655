package dev.latq.internal.backend.opencl;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.matrix.Codes;
import dev.latq.internal.trellis.TrellisTables;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Compiles the standard form for real GPUs, with clang and libclc, and reads the assembly. */
class GpuAssemblyTest {
  @TempDir Path folder;

  enum Target {
    /** PTX has no registers of its own; what the compiler could not keep in them is .local. */
    NVPTX(
        "nvptx64--nvidiacl",
        ".entry %s(",
        "-march=sm_61",
        VendorDot.NVIDIA,
        "dp4a.s32.s32",
        "(?s).*\\.local\\b.*"),
    AMDGCN(
        "amdgcn--amdhsa",
        "\n%s:",
        "-mcpu=gfx906",
        VendorDot.AMD,
        "v_dot4_i32_i8",
        "(?s).*ScratchSize: [1-9].*");

    final String triple;
    final String entry;
    final String processor;
    final int vendorDot;
    final String instruction;
    final String spill;

    Target(
        String triple,
        String entry,
        String processor,
        int vendorDot,
        String instruction,
        String spill) {
      this.triple = triple;
      this.entry = entry;
      this.processor = processor;
      this.vendorDot = vendorDot;
      this.instruction = instruction;
      this.spill = spill;
    }
  }

  @ParameterizedTest
  @EnumSource
  void productsUseTheDotInstructionAndNothingSpills(Target target) throws Exception {
    Scheme scheme = Scheme.bits(Scheme.DEFAULT_BITS);
    Search search = (Search) Codes.choose(scheme).tuning();
    PanelLayout layout = PanelLayout.of(MatrixEngine.rowFormat(scheme, 4096), KernelForm.STANDARD);
    Scheme trellis = Scheme.bits(3.25).withLattice(Lattice.TRELLIS);
    for (PanelLayout each :
        List.of(
            layout, PanelLayout.of(MatrixEngine.rowFormat(trellis, 4096), KernelForm.STANDARD))) {
      String product = compile(each.narrow(), target);
      for (String kernel : List.of("gemv", "few", "gemm")) {
        int start = product.indexOf(target.entry.formatted(kernel));
        assertThat(
                product.substring(
                    start, product.indexOf(target == Target.NVPTX ? "\n}" : ".Lfunc_end", start)))
            .contains(target.instruction);
      }
      assertThat(product.matches(target.spill)).as("spills in " + each.narrow().files()).isFalse();
    }
    for (Program program :
        List.of(
            layout.wide(),
            TrellisKernels.BITS,
            TrellisKernels.searching(TrellisTables.fitted(256, 16)),
            TrellisKernels.searching(TrellisTables.fitted(4096, 16)),
            VoronoiKernels.quantizing(search),
            VoronoiKernels.decoding(search.code()),
            FeedbackKernels.program(16),
            RotationParts.PROGRAM,
            RowKernels.ENCODE,
            RowKernels.DECODE,
            VoronoiKernels.PACK,
            ProductKernels.LOOKUP,
            SumKernels.SCAN)) {
      assertThat(compile(program, target).matches(target.spill))
          .as("spills in " + program.files())
          .isFalse();
    }
    // An array that is indexed at run time must show, or the check above could not fail.
    String spilling =
        "kernel void k(global int *p) { volatile int a[300]; a[p[0]] = 1; p[1] = a[p[2]]; }";
    assertThat(compile(spilling, target)).matches(target.spill);
  }

  /**
   * Intel's GPUs go through SPIR. Without the feature macros of 3.0 there is no such instruction.
   */
  @Test
  void theKhronosInstructionIsDeclaredInTheLanguageThatIsTriedFirst() throws Exception {
    Scheme scheme = Scheme.bits(Scheme.DEFAULT_BITS).withLattice(Lattice.E8);
    Program product =
        PanelLayout.of(MatrixEngine.rowFormat(scheme, 4096), KernelForm.STANDARD).narrow();
    String language = VendorDot.languages(VendorDot.KHRONOS).get(0);
    assertThat(forSpir(product, language))
        .contains("dot_4x8packed_ss_int")
        .doesNotContain("error:");
    assertThat(forSpir(product, "CL1.2")).contains("error:");
    assertThat(forSpir(VoronoiKernels.quantizing((Search) Codes.choose(scheme).tuning()), language))
        .doesNotContain("error:");
  }

  private String forSpir(Program program, String language) throws IOException {
    Path file =
        Files.writeString(
            folder.resolve("spir.cl"), program.source(KernelForm.STANDARD, 256, VendorDot.KHRONOS));
    List<String> command =
        new ArrayList<>(List.of(clang(), "-cl-std=" + language, file.toString()));
    command.addAll(
        List.of(
            "-target spir64 -cl-no-stdinc -include opencl-c.h -O0 -w -S -emit-llvm -o -"
                .split(" ", -1)));
    return new String(
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .start()
            .getInputStream()
            .readAllBytes(),
        UTF_8);
  }

  private String compile(Program program, Target target) throws IOException, InterruptedException {
    return compile(program.source(KernelForm.STANDARD, 256, target.vendorDot), target);
  }

  private String compile(String source, Target target) throws IOException, InterruptedException {
    Path file = Files.writeString(folder.resolve("program.cl"), source);
    List<String> command =
        new ArrayList<>(List.of(clang(), "-target", target.triple, target.processor));
    command.addAll(
        List.of("-cl-std=CL1.2", "-O3", "-w", "-S", "-nogpulib", "-o", "-", file.toString()));
    command.addAll(
        List.of(
            "-Xclang",
            "-mlink-builtin-bitcode",
            "-Xclang",
            "/usr/lib/clc/" + target.triple + ".bc"));
    Process clang = new ProcessBuilder(command).redirectErrorStream(true).start();
    String assembly = new String(clang.getInputStream().readAllBytes(), UTF_8);
    assertThat(clang.waitFor()).as(assembly).isZero();
    return assembly;
  }

  /** The newest, because it can read libclc's bitcode of any older version. */
  private static String clang() throws IOException {
    try (Stream<Path> programs = Files.list(Path.of("/usr/bin"))) {
      return programs
          .map(Path::toString)
          .filter(name -> name.matches(".*/clang-\\d\\d"))
          .max(Comparator.naturalOrder())
          .orElseThrow(() -> new AssertionError("clang is not installed"));
    }
  }
}
