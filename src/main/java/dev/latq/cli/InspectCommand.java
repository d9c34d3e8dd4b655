package dev.latq.cli;

import dev.latq.cli.options.JsonOption;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.report.Report;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
    name = "inspect",
    description = "List the tensors, their codes and true bits per weight, and check all CRCs.")
final class InspectCommand implements Runnable {
  @Parameters(paramLabel = "IN", description = "A latq file or folder.")
  private Path input = Path.of("");

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    Report report;
    try (LatqModel model = LatqModel.open(common.input(input));
        ProgressDisplay progress = common.progress("inspect")) {
      report = model.inspect(progress);
    }
    json.printReport(common.out(), report);
  }
}
