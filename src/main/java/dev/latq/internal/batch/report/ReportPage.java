package dev.latq.internal.batch.report;

import dev.latq.Bounds;
import dev.latq.internal.batch.Text;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Map;

/** A report as one HTML page, with no script and nothing to fetch. */
public final class ReportPage {
  private static final String HEAD =
      """
      <!DOCTYPE html>
      <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <link rel="icon" href="data:,">
      <style>
      :root { color-scheme: light dark; --dot: #2b7bba; --bound: #d9730d; --rule: #8884 }
      body { font: 15px/1.5 system-ui, sans-serif; max-width: 78rem; margin: 2rem auto;
        padding: 0 1rem; overflow-wrap: break-word }
      h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2rem }
      dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1rem }
      dt { font-weight: 600 } dd { margin: 0 }
      .plots { display: flex; flex-wrap: wrap; gap: 1.5rem; margin-top: 2rem }
      figure { flex: 1 1 26rem; margin: 0 } figcaption { font-size: .9rem }
      svg text { fill: currentColor; font-size: 13px } svg line { stroke: var(--rule) }
      circle { fill: var(--dot); fill-opacity: .65 } circle:hover { stroke: currentColor }
      polyline { fill: none; stroke: var(--bound); stroke-width: 2 }
      .wide { overflow-x: auto }
      table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
      th, td { padding: .15rem .6rem; text-align: left; white-space: nowrap;
        border-bottom: 1px solid var(--rule) }
      .r { text-align: right }
      </style>
      """;
  private static final int WORST = 10;

  private ReportPage() {}

  public static String of(Report report) {
    String title = "latq report: " + Text.html(String.valueOf(report.model().getFileName()));
    StringBuilder page = new StringBuilder(HEAD);
    page.append("<title>" + title + "</title>\n<h1>" + title + "</h1>\n");
    Damage damage = report.damage();
    if (damage != null) {
      page.append("<h2>What it lost</h2>\n<p>" + Text.html(damage.verdict()) + "</p>\n");
      list(page, damage.figures());
      page.append(
          "<p>To test it on your own text: <code>latq evaluate ORIGINAL QUANTIZED TEXT</code></p>\n");
      page.append("<h2>Size and making</h2>\n");
    }
    list(page, ReportText.totals(report));

    // A tensor without error has no place on a scale of decibels.
    List<TensorReport> lossy =
        report.quantized().stream().filter(tensor -> Double.isFinite(tensor.snrDb())).toList();
    if (!lossy.isEmpty()) {
      page.append("<div class=\"plots\">\n" + ratePlot(lossy) + gapPlot(lossy) + "</div>\n");
    }
    if (report.quantized().size() > WORST) {
      section(page, "Largest errors", report, report.worst(WORST));
    }
    section(page, "Quantized tensors", report, report.quantized());
    if (!report.copied().isEmpty()) {
      Table copied = new Table("lllrl", "tensor", "dtype", "shape", "size", "why");
      for (TensorReport tensor : report.copied()) {
        copied.add(
            tensor.name(),
            tensor.layout().dtype().name(),
            ReportText.shape(tensor.layout().shape()),
            Text.bytes(tensor.storedBytes()),
            tensor.note());
      }
      page.append("<h2>Copied bit for bit</h2>\n").append(copied.html());
    }
    Fate.byHeading(report.fates())
        .forEach(
            (heading, names) ->
                page.append("<h2>" + Text.html(heading) + "</h2>\n<p>")
                    .append(Text.html(String.join(", ", names)) + "</p>\n"));
    return page.append("</html>\n").toString();
  }

  private static void list(StringBuilder page, Map<String, String> lines) {
    page.append("<dl>\n");
    lines.forEach((label, value) -> page.append("<dt>" + label + "<dd>" + Text.html(value) + "\n"));
    page.append("</dl>\n");
  }

  private static void section(
      StringBuilder page, String heading, Report report, List<TensorReport> tensors) {
    if (!tensors.isEmpty()) {
      page.append("<h2>" + heading + "</h2>\n").append(ReportText.table(report, tensors).html());
    }
  }

  private static String ratePlot(List<TensorReport> tensors) {
    DoubleSummaryStatistics bits =
        tensors.stream().mapToDouble(TensorReport::bitsPerWeight).summaryStatistics();
    DoubleSummaryStatistics snr =
        tensors.stream().mapToDouble(TensorReport::snrDb).summaryStatistics();
    Plot.Axis x =
        Plot.Axis.around(
            "bits per weight", Math.max(0, bits.getMin() - 0.25), bits.getMax() + 0.25);
    double left = -10 * Math.log10(Bounds.oneSided(x.low()));
    double right = -10 * Math.log10(Bounds.oneSided(x.high()));
    Plot plot =
        new Plot(
            x,
            Plot.Axis.around(
                "signal to noise, dB",
                Math.min(left, snr.getMin()),
                Math.max(right, snr.getMax())));
    plot.line(left, right);
    for (TensorReport tensor : tensors) {
      plot.dot(tensor.bitsPerWeight(), tensor.snrDb(), label(tensor));
    }
    return plot.figure(
        "Each dot is a tensor; higher is better. The line is the most that any code can reach on"
            + " Gaussian rows. Large means and uneven columns can put a tensor above it.");
  }

  private static String gapPlot(List<TensorReport> tensors) {
    DoubleSummaryStatistics gap =
        tensors.stream().mapToDouble(TensorReport::gapDb).summaryStatistics();
    Plot plot =
        new Plot(
            Plot.Axis.around("tensor, in the order of the table", 0, Math.max(5, tensors.size())),
            Plot.Axis.around(
                "gap to the bound, dB", Math.min(0, gap.getMin()), Math.max(1, gap.getMax())));
    plot.line(0, 0);
    for (int i = 0; i < tensors.size(); i++) {
      plot.dot(i + 1, tensors.get(i).gapDb(), label(tensors.get(i)));
    }
    return plot.figure(
        "Each tensor's error over the bound at its own rate; lower is better. Point at a dot for"
            + " its name.");
  }

  private static String label(TensorReport tensor) {
    return Text.format(
        "%s: %.3f bits, %.2f dB, gap %.2f dB",
        tensor.name(), tensor.bitsPerWeight(), tensor.snrDb(), tensor.gapDb());
  }
}
