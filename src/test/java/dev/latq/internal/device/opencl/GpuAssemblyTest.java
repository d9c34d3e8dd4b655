package dev.latq.internal.device.opencl;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.driver.Dialect;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Compiles the standard form for real GPUs, with clang and libclc, and reads the assembly. */
class GpuAssemblyTest {
  @TempDir Path folder;

  /** Those of the usual codes. Other lattices keep more than a GPU has registers for. */
  private static final Map<Program, List<String>> PROGRAMS =
      Programs.of(
          KernelForm.STANDARD,
          each ->
              (each.core() && !each.name().startsWith("D3"))
                  || each.name().contains("4096 states"));

  @ParameterizedTest
  @EnumSource
  void productsUseTheDotInstructionAndNothingSpills(Gpu target) {
    assertThat(PROGRAMS.values().stream().flatMap(List::stream))
        .contains(
            "gemv", "few", "gemm", "search", "quantize", "activateParts", "attend", "floatRows");
    PROGRAMS.keySet().parallelStream()
        .forEach(
            program -> {
              String assembly = target.assembly(folder, program);

              assertThat(assembly.matches(target.spill)).as("spills in " + program).isFalse();
              if (multipliesBytes(program) || program.file().equals("model/attend.cl")) {
                assertThat(assembly).contains(target.instruction);
              }
            });
    // An array that is indexed at run time must show, or the check above could not fail.
    String spilling =
        "kernel void k(global int *p) { volatile int a[300]; a[p[0]] = 1; p[1] = a[p[2]]; }";
    assertThat(target.assembly(folder, spilling)).matches(target.spill);
  }

  /** Beyond these, arithmetic and not memory would limit one vector's product on most cards. */
  @Test
  void innerLoopsKeepTheirCounts() {
    Map<String, Double> limits =
        Map.of(
            "E8 gemv",
            4.5,
            "trellis gemv",
            6.0,
            "E8 few",
            1.1,
            "trellis few",
            1.1,
            "E8 gemm",
            0.45,
            "trellis gemm",
            0.45,
            "8-bit cache attend",
            1.5,
            "4-bit cache attend",
            4.0);
    List<CountInstructions.Subject> subjects = CountInstructions.subjects();
    assertThat(subjects).hasSize(limits.size());
    for (CountInstructions.Subject each : subjects) {
      String name = each.name() + " " + each.kernel();
      Assembly assembly = Assembly.ofAmd(folder, each.program(), each.kernel());
      assertThat(assembly.loops())
          .as(name)
          .isNotEmpty()
          .allMatch(count -> count <= limits.get(name));
      assertThat(assembly.spills()).as(name).isFalse();
      assertThat(assembly.registers())
          .as(name)
          .isLessThanOrEqualTo(each.kernel().equals("gemv") ? 72 : 144);
    }
  }

  @Test
  void onlyTheInnermostLoopIsCounted() {
    String text =
        """
        .LBB0_1: ; =>This Loop Header: Depth=1
                 ; Child Loop BB0_3 Depth 2
          v_dot4_i32_i8
        .LBB0_2: ; in Loop: Header=BB0_3 Depth=2
          ds_read_b32
        .LBB0_3: ; Parent Loop BB0_1 Depth=1
                 ; =>  This Inner Loop Header: Depth=2
          v_dot4_i32_i8
          s_add_u32
        ; %bb.4: ; in Loop: Header=BB0_1 Depth=1
          v_outer
        """;
    assertThat(Assembly.amdLoops(text)).containsExactly(0.5);
  }

  private static boolean multipliesBytes(Program program) {
    return program.file().equals("products/product.cl") && program.macros().contains("IN_SHORTS 0");
  }

  /**
   * Intel's GPUs go through SPIR. Without the feature macros of 3.0 there is no such instruction.
   */
  @Test
  void theKhronosInstructionIsDeclaredInTheLanguageThatIsTriedFirst() {
    Program product =
        PROGRAMS.keySet().stream()
            .filter(GpuAssemblyTest::multipliesBytes)
            .findFirst()
            .orElseThrow();
    String language = Dialect.with(Dialect.VendorDot.KHRONOS).get(0).language();
    assertThat(forSpir(product, language).assembly()).contains("dot_4x8packed_ss_int");
    assertThat(forSpir(product, "CL1.2").output()).contains("error:");
  }

  private Clang forSpir(Program program, String language) {
    return Clang.run(
        folder,
        program.source(KernelForm.STANDARD, 256, Dialect.VendorDot.KHRONOS.number()),
        "-cl-std="
            + language
            + " -target spir64 -cl-no-stdinc -include opencl-c.h -O0 -w -S -emit-llvm -o -");
  }
}
