package dev.latq.cli;

import dev.latq.cli.options.JsonOption;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.measure.PaperExample;
import java.util.Collections;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(name = "paper", description = "Reproduce the D3 example of Ordentlich and Polyanskiy.")
final class PaperCommand implements Runnable {
  private static final int BAR = 30;

  @Option(
      names = "--size",
      paramLabel = "N",
      description = "The matrices' side, from 32 to 16384; 6144 as published.")
  private int size = 6144;

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    if (size < 32 || size > 16384) {
      throw common.wrongUsage("--size must be between 32 and 16384, but is " + size);
    }
    PaperExample result;
    try (MatrixEngine matrices = MatrixEngine.open(common.device());
        ProgressDisplay progress = common.progress("paper")) {
      result =
          PaperExample.run(
              matrices, size, (step, done) -> progress.step(step, done, PaperExample.STEPS));
    }
    if (json.wanted()) {
      json.print(common.out(), result);
    } else {
      common.out().print(errors(result) + "\n" + histograms(result));
    }
  }

  private static String errors(PaperExample result) {
    Table table =
        new Table("lrrl", "n = " + result.size(), "bits", "error / n^3", "published, n = 6144");
    add(table, "d3, table of bytes", result.rate(), result.error(), "0.0593 at 3.015 bits");
    add(table, "d3, exact products", result.rate(), result.exactError(), "");
    add(table, "scalar, nine levels", Math.log(9) / Math.log(2), result.scalarError(), "0.1668");
    result.others().forEach(other -> add(table, other.lattice(), other.rate(), other.error(), ""));
    add(table, "bound", result.rate(), result.bound(), "0.0304");
    return table.text()
        + Text.format(
            "The files take %.3f bits per entry. The table product took %.1f s, the exact one %.1f s.%n",
            result.fileRate(), result.tableSeconds(), result.exactSeconds());
  }

  private static void add(Table table, String name, double rate, double error, String published) {
    table.add(name, Text.format("%.3f", rate), Text.format("%.4f", error), published);
  }

  private static String histograms(PaperExample result) {
    PaperExample.Histogram lattice = result.histogram();
    double peak = Collections.max(lattice.shares());
    Table table = new Table("rll", "error / sqrt(n)", "d3", "scalar");
    for (int bin = 0; bin < lattice.shares().size(); bin++) {
      table.add(
          Text.format("%.3f", lattice.from() + (bin + 0.5) * lattice.binWidth()),
          "#".repeat((int) Math.round(BAR * lattice.shares().get(bin) / peak)),
          "#".repeat((int) Math.round(BAR * result.scalarHistogram().shares().get(bin) / peak)));
    }
    return table.text();
  }
}
