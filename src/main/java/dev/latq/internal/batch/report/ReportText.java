package dev.latq.internal.batch.report;

import dev.latq.internal.batch.Text;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.Provenance;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;

/** A report for a terminal. */
public final class ReportText {
  private static final int WORST = 5;
  private static final int NAMES_PER_REASON = 40;

  private ReportText() {}

  /** Every tensor, then the totals. */
  public static String full(Report report) {
    return table(report, report.tensors()).text() + "\n" + fates(report) + lines(totals(report));
  }

  /** The worst tensors, the copied ones and the totals. */
  public static String summary(Report report) {
    StringBuilder text = new StringBuilder();
    if (!report.quantized().isEmpty()) {
      text.append("Tensors with the largest error:\n");
      text.append(table(report, report.worst(WORST)).text()).append('\n');
    }
    Map<String, List<String>> copied = new LinkedHashMap<>();
    for (TensorReport tensor : report.copied()) {
      copied.computeIfAbsent(tensor.note(), note -> new ArrayList<>()).add(tensor.name());
    }
    copied.forEach(
        (reason, names) ->
            text.append(
                "Copied, "
                    + reason
                    + ": "
                    + brief(names, " and more, which 'latq inspect' lists")
                    + "\n\n"));
    Damage damage = report.damage();
    return text + fates(report) + lines(totals(report)) + (damage == null ? "" : "\n" + of(damage));
  }

  /** The figures, then what they mean. */
  public static String of(Damage damage) {
    return lines(damage.figures()) + "\n" + damage.verdict().replace(". ", ".\n") + "\n";
  }

  private static String fates(Report report) {
    StringBuilder text = new StringBuilder();
    Fate.byHeading(report.fates())
        .forEach(
            (heading, names) ->
                text.append(
                    Problems.printable(heading)
                        + ": "
                        + brief(names, " and more, which --report lists")
                        + "\n\n"));
    return text.toString();
  }

  /** Names that differ only in their layer's number stand as one pattern. */
  private static String brief(List<String> names, String more) {
    Map<String, List<String>> groups = new LinkedHashMap<>();
    for (String name : names) {
      String pattern = name.replaceAll("(?<=^|[._])\\d+(?=\\.|$)", "*");
      groups.computeIfAbsent(pattern, key -> new ArrayList<>()).add(name);
    }
    List<String> shown = new ArrayList<>();
    groups.forEach(
        (pattern, group) ->
            shown.add(group.size() == 1 ? group.get(0) : pattern + " (" + group.size() + ")"));
    return Problems.printable(
            shown.stream().limit(NAMES_PER_REASON).collect(Collectors.joining(", ")))
        + (shown.size() > NAMES_PER_REASON ? more : "");
  }

  static Table table(Report report, List<TensorReport> tensors) {
    boolean errors = report.errors() != Report.Errors.UNKNOWN;
    Table table =
        errors
            ? new Table(
                "lllrrrrrrrl",
                "tensor",
                "dtype",
                "shape",
                "size",
                "bits",
                "in memory",
                "error",
                "SNR dB",
                "bound",
                "gap dB",
                "code")
            : new Table("lllrrrl", "tensor", "dtype", "shape", "size", "bits", "in memory", "code");
    for (TensorReport tensor : tensors) {
      boolean coded = tensor.quantized();
      List<String> cells = new ArrayList<>();
      cells.add(tensor.name());
      cells.add(tensor.layout().dtype().name());
      cells.add(shape(tensor.layout().shape()));
      cells.add(Text.bytes(tensor.storedBytes()));
      cells.add(coded ? figure("%.3f", tensor.bitsPerWeight()) : "");
      cells.add(Text.bytes(tensor.residentBytes()));
      if (errors) {
        cells.add(coded ? figure("%.3e", tensor.relativeError()) : "");
        cells.add(coded ? figure("%.2f", tensor.snrDb()) : "");
        cells.add(coded ? figure("%.3e", tensor.bound()) : "");
        cells.add(coded ? figure("%.2f", tensor.gapDb()) : "");
      }
      cells.add(tensor.code() + (tensor.note().isEmpty() ? "" : " (" + tensor.note() + ")"));
      table.add(cells.toArray(String[]::new));
    }
    return table;
  }

  static String shape(List<Long> shape) {
    return shape.isEmpty()
        ? "scalar"
        : shape.stream().map(String::valueOf).collect(Collectors.joining("x"));
  }

  /** Labels and their sentences. */
  static Map<String, String> totals(Report report) {
    Map<String, String> totals = new LinkedHashMap<>();
    boolean planned = report.errors() == Report.Errors.PREDICTED;
    totals.put(planned ? "Would write" : "Model", report.model().toString());
    Provenance made = report.made();
    if (made != null) {
      totals.put("Made", "by latq " + made.version() + " from " + made.source());
      totals.put("Options", made.options());
      totals.put("Calibration", made.calibration());
    }
    totals.put(
        "Size",
        Text.format(
                "%s (%d bytes) from %s, %s bits per weight over all tensors and headers",
                Text.bytes(report.fileBytes()),
                report.fileBytes(),
                Text.bytes(report.originalBytes()),
                figure("%.3f", report.fileBitsPerWeight()))
            + (report.otherBytes() == 0
                ? ""
                : "; " + Text.bytes(report.otherBytes()) + " of other files"));
    String resident = Text.bytes(report.residentBytes());
    String quantized = Text.count(report.quantized().size(), "tensor");
    if (!report.quantized().isEmpty()) {
      quantized +=
          Text.format(
              ", %d weights at %.3f bits each, row and column scales included",
              report.quantizedWeights(), report.bitsPerWeight());
      resident += Text.format(", %.3f bits per quantized weight", report.residentBitsPerWeight());
    }
    totals.put("In memory", resident);
    totals.put("Quantized", quantized);
    totals.put(
        "Copied",
        Text.format(
            "%s, %s, %.1f%% of the original bytes",
            Text.count(report.copied().size(), "tensor"),
            Text.bytes(report.copiedBytes()),
            100 * report.copiedShare()));
    if (!Double.isNaN(report.relativeError())) {
      totals.put(
          "Error",
          Text.format(
              "%.3e of the squared weights (%s), gap to the Gaussian bound %s dB",
              report.relativeError(),
              report.errors().name().toLowerCase(Locale.ROOT),
              figure("%.2f", report.gapDb())));
    }
    return totals;
  }

  private static String lines(Map<String, String> totals) {
    StringBuilder text = new StringBuilder();
    totals.forEach(
        (label, value) ->
            text.append(Text.format("%-13s%s\n", label + ":", Problems.printable(value))));
    return text.toString();
  }

  private static String figure(String format, double value) {
    return Double.isFinite(value) ? Text.format(format, value) : "-";
  }
}
