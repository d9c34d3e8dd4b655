package dev.latq.cli.options;

import dev.latq.internal.batch.report.Json;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.ReportJson;
import dev.latq.internal.batch.report.ReportText;
import java.io.PrintWriter;
import picocli.CommandLine.Option;

/** The flag {@code --json}, as a mixin. */
public final class JsonOption {
  @Option(names = "--json", description = "Print the result as JSON.")
  private boolean wanted;

  public boolean wanted() {
    return wanted;
  }

  /** Prints records, maps, lists, strings and numbers. */
  public void print(PrintWriter out, Object result) {
    out.println(Json.text(result));
  }

  /** Prints a report as JSON if that is wanted, and else as a table. */
  public void printReport(PrintWriter out, Report report) {
    out.print(wanted ? ReportJson.of(report) + "\n" : ReportText.full(report));
  }
}
