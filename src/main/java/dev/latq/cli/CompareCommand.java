package dev.latq.cli;

import dev.latq.cli.options.JsonOption;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.restore.Comparison;
import dev.latq.internal.engine.PendingEngine;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(name = "compare", description = "Measure each tensor's error, and its gap to the bound.")
final class CompareCommand implements Runnable {
  @Parameters(
      index = "0",
      paramLabel = "ORIGINAL",
      description = "The float file or folder, or hf:ORG/NAME.")
  private Path original = Path.of("");

  @Parameters(index = "1", paramLabel = "QUANTIZED", description = "The latq file or folder.")
  private Path quantized = Path.of("");

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    Report report;
    try (PendingEngine matrices = common.openEngine();
        ProgressDisplay progress = common.progress("compare")) {
      report = Comparison.run(common.input(original), common.input(quantized), matrices, progress);
    }
    json.printReport(common.out(), report);
  }
}
