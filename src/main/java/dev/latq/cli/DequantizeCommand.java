package dev.latq.cli;

import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.restore.Dequantization;
import dev.latq.internal.engine.PendingEngine;
import dev.latq.internal.format.DType;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "dequantize", description = "Restore a quantized file or folder to floats.")
final class DequantizeCommand implements Runnable {
  private enum Type {
    F32,
    F16,
    BF16
  }

  @Parameters(index = "0", paramLabel = "IN", description = "A latq file or folder.")
  private Path input = Path.of("");

  @Parameters(
      index = "1",
      paramLabel = "OUT",
      description = "A folder for a folder; else a .npy or a safetensors file, by its extension.")
  private Path output = Path.of("");

  @Option(
      names = "--dtype",
      paramLabel = "TYPE",
      description =
          "f32, f16 or bf16 for the quantized tensors; by default the type that each had.")
  private @Nullable Type type;

  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    DType dtype = type == null ? null : DType.valueOf(type.name());
    try (PendingEngine matrices = common.openEngine();
        ProgressDisplay progress = common.progress("dequantize")) {
      Dequantization.run(common.input(input), output, dtype, common.force(), matrices, progress);
    }
  }
}
