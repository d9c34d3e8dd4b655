package dev.latq.cli;

import dev.latq.Estimator;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.product.Multiplication;
import dev.latq.internal.engine.PendingEngine;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "matmul", description = "Write A times B transposed, as float32.")
final class MatmulCommand implements Runnable {
  @Parameters(index = "0", paramLabel = "A", description = "A quantized or a float matrix.")
  private Path pathA = Path.of("");

  @Parameters(index = "1", paramLabel = "B", description = "Another, with rows of the same length.")
  private Path pathB = Path.of("");

  @Parameters(index = "2", paramLabel = "OUT.npy", description = "A's rows by B's rows.")
  private Path result = Path.of("");

  @Option(
      names = "--tensor",
      paramLabel = "NAME",
      description = "The tensor to take from an operand that holds several.")
  private @Nullable String tensor;

  @Option(
      names = "--estimator",
      paramLabel = "NAME",
      description =
          "plain (the default: the product of the decoded rows), unbiased (for correlated rows)"
              + " or mmse (for nearly orthogonal ones).")
  private Estimator estimator = Estimator.PLAIN;

  @Option(
      names = "--table",
      description = "Multiply two quantized operands with small codes by lookup table.")
  private boolean table;

  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    try (PendingEngine matrices = common.openEngine();
        ProgressDisplay progress = common.progress("matmul")) {
      new Multiplication(pathA, pathB, result, tensor, estimator, table, common.force())
          .run(matrices, progress);
    }
  }
}
