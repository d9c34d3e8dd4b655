package dev.latq.cli;

import com.fasterxml.jackson.annotation.JsonInclude;
import dev.latq.Bounds;
import dev.latq.cli.options.JsonOption;
import dev.latq.internal.Families;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.code.CodeChoice;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "predict",
    description = "Say what error a rate will give on Gaussian rows, beside the least possible.")
final class PredictCommand implements Runnable {
  @Mixin private SchemeOptions scheme = new SchemeOptions();
  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  /** A lattice has a q, and the trellis has states. */
  @JsonInclude(JsonInclude.Include.NON_NULL)
  record Prediction(
      @Nullable Integer q,
      @Nullable Integer states,
      double keptShare,
      double rate,
      double oneSidedError,
      double oneSidedBound,
      double twoSidedError,
      double twoSidedBound) {}

  @Override
  public void run() {
    CodeChoice choice = Families.choose(scheme.scheme(common));
    double rate = choice.rate();
    Map<String, Object> code = choice.tuning().code().summary();
    Prediction result =
        new Prediction(
            (Integer) code.get("q"),
            (Integer) code.get("states"),
            choice.share(),
            rate,
            choice.oneSidedError(),
            Bounds.oneSided(rate),
            choice.twoSidedError(),
            Bounds.twoSided(rate));
    if (json.wanted()) {
      json.print(common.out(), result);
      return;
    }
    common
        .out()
        .println(
            Text.format(
                "%s, %.0f%% of each row kept: %.3f bits per weight, plus 48 bits per row",
                result.q != null ? "q = " + result.q : result.states + " states",
                100 * result.keptShare,
                rate));
    Table table = new Table("lrrrr", "coded", "relative error", "SNR dB", "bound", "gap dB");
    add(table, "one operand", result.oneSidedError, result.oneSidedBound);
    add(table, "both", result.twoSidedError, result.twoSidedBound);
    common.out().print(table.text());
  }

  private static void add(Table table, String label, double error, double bound) {
    table.add(
        label,
        Text.format("%.3g", error),
        Text.format("%.1f", -10 * Math.log10(error)),
        Text.format("%.3g", bound),
        Text.format("%.2f", 10 * Math.log10(error / bound)));
  }
}
