package dev.latq.cli;

import dev.latq.cli.options.JsonOption;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.evaluate.Evaluation;
import dev.latq.internal.batch.report.Damage;
import dev.latq.internal.batch.report.ReportText;
import dev.latq.internal.engine.PendingEngine;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "evaluate",
    description =
        "Measure how far a quantized language model's predictions are from the original's.")
final class EvaluateCommand implements Runnable {
  @Parameters(
      index = "0",
      paramLabel = "ORIGINAL",
      description = "The float model's folder, or hf:ORG/NAME.")
  private Path original = Path.of("");

  @Parameters(
      index = "1",
      paramLabel = "QUANTIZED",
      description = "The latq folder, or any float copy of the model.")
  private Path quantized = Path.of("");

  @Parameters(
      index = "2",
      arity = "0..1",
      paramLabel = "TEXT",
      description =
          "Text, or JSON Lines with \"text\" or \"messages\". By default, some prose, source code and chat that come with latq.")
  private @Nullable Path text;

  @Option(
      names = "--tokens",
      paramLabel = "N",
      description =
          "The most tokens to use, in windows spread over the text; "
              + Evaluation.USUAL_TOKENS
              + " by default.")
  private int tokens = Evaluation.USUAL_TOKENS;

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    if (tokens < 2) {
      throw common.wrongUsage("--tokens must be at least 2, but is " + tokens);
    }
    Path first = common.input(original);
    Path second = common.input(quantized);
    Damage damage;
    try (PendingEngine matrices = common.openEngine();
        ProgressDisplay progress = common.progress("evaluate")) {
      damage = Evaluation.run(first, second, text, tokens, matrices, progress.inPercent());
    }
    if (json.wanted()) {
      json.print(common.out(), damage);
    } else {
      common.out().print(ReportText.of(damage));
    }
  }
}
