package dev.latq.internal.device.opencl;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.driver.Dialect;
import java.nio.file.Path;

/** The GPUs that clang and libclc compile the standard form for. */
enum Gpu {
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

  private final String triple;
  private final String processor;
  private final int vendorDot;
  final String instruction;
  final String spill;

  Gpu(String triple, String processor, int vendorDot, String instruction, String spill) {
    this.triple = triple;
    this.processor = processor;
    this.vendorDot = vendorDot;
    this.instruction = instruction;
    this.spill = spill;
  }

  static int workGroupSize(Program program) {
    return Math.min(256, program.maxWorkGroupSize());
  }

  String assembly(Path folder, Program program) {
    return assembly(folder, program.source(KernelForm.STANDARD, workGroupSize(program), vendorDot));
  }

  String assembly(Path folder, String source) {
    String options =
        "-target %1$s %2$s -cl-std=CL1.2 -O3 -w -S -nogpulib -o - -Xclang -mlink-builtin-bitcode -Xclang /usr/lib/clc/%1$s.bc";
    return Clang.run(folder, source, options.formatted(triple, processor)).assembly();
  }
}
