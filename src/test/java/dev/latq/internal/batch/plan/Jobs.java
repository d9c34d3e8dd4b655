package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.restore.Comparison;
import dev.latq.internal.batch.restore.Dequantization;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.engine.MatrixEngine;
import java.nio.file.Path;
import java.util.function.Consumer;

/** Runs whole jobs in Java, each with an output beside its input. */
final class Jobs {
  private static final MatrixEngine ENGINE = MatrixEngine.open("cpu");

  private Jobs() {}

  static Report plan(Path input, Consumer<QuantizeOptions> setUp) {
    QuantizeOptions options = new QuantizeOptions(input, input.resolveSibling("planned"));
    setUp.accept(options);
    return Quantization.plan(options);
  }

  static Path quantize(Path input, String output, Consumer<QuantizeOptions> setUp) {
    QuantizeOptions options = new QuantizeOptions(input, input.resolveSibling(output));
    setUp.accept(options);
    Quantization.run(options, () -> ENGINE, (item, done, total) -> true);
    return options.output;
  }

  static Path restore(Path coded) {
    Path output = coded.resolveSibling(coded.getFileName() + "-restored");
    Dequantization.run(coded, output, null, false, () -> ENGINE, (item, done, total) -> true);
    return output;
  }

  static Report compare(Path original, Path coded) {
    return Comparison.run(original, coded, () -> ENGINE, (item, done, total) -> true);
  }
}
