package dev.latq.internal.device.opencl;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.driver.Dialect;
import java.nio.file.Path;
import java.util.Map;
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
        "-march=sm_61",
        Dialect.VendorDot.NVIDIA.number(),
        "dp4a.s32.s32",
        "(?s).*\\.local\\b.*"),
    AMDGCN(
        "amdgcn--amdhsa",
        "-mcpu=gfx906",
        Dialect.VendorDot.AMD.number(),
        "v_dot4_i32_i8",
        "(?s).*ScratchSize: [1-9].*");

    final String triple;

    final String processor;
    final int vendorDot;
    final String instruction;
    final String spill;

    Target(String triple, String processor, int vendorDot, String instruction, String spill) {

      this.triple = triple;

      this.processor = processor;
      this.vendorDot = vendorDot;
      this.instruction = instruction;
      this.spill = spill;
    }
  }

  /** Those of the usual codes. Other lattices keep more than a GPU has registers for. */
  private static final Map<Program, String> PROGRAMS =
      Programs.of(
          KernelForm.STANDARD,
          each ->
              (each.core() && !each.name().startsWith("D3"))
                  || each.name().contains("4096 states"));

  @ParameterizedTest
  @EnumSource
  void productsUseTheDotInstructionAndNothingSpills(Target target) {
    assertThat(PROGRAMS.values())
        .contains(
            "gemv", "few", "gemm", "search", "quantize", "activateParts", "attend", "floatRows");
    PROGRAMS.keySet().parallelStream()
        .forEach(
            program -> {
              String assembly =
                  compile(
                      program.source(
                          KernelForm.STANDARD,
                          Math.min(256, program.maxWorkGroupSize()),
                          target.vendorDot),
                      target);
              assertThat(assembly.matches(target.spill)).as("spills in " + program).isFalse();
              if (multipliesBytes(program) || program.file().equals("model/attention.cl")) {
                assertThat(assembly).contains(target.instruction);
              }
            });
    // An array that is indexed at run time must show, or the check above could not fail.
    String spilling =
        "kernel void k(global int *p) { volatile int a[300]; a[p[0]] = 1; p[1] = a[p[2]]; }";
    assertThat(compile(spilling, target)).matches(target.spill);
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

  private String compile(String source, Target target) {
    String options =
        "-target %1$s %2$s -cl-std=CL1.2 -O3 -w -S -nogpulib -o - -Xclang -mlink-builtin-bitcode -Xclang /usr/lib/clc/%1$s.bc";
    return Clang.run(folder, source, options.formatted(target.triple, target.processor)).assembly();
  }
}
