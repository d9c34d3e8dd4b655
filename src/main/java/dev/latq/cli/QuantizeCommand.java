package dev.latq.cli;

import dev.latq.LatqException;
import dev.latq.cli.options.JsonOption;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.ReportJson;
import dev.latq.internal.batch.report.ReportText;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.engine.PendingEngine;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "quantize",
    description = {
      "Compress a weight file or a model folder.",
      "After a crash or Ctrl-C, the same command goes on where it stopped."
    })
final class QuantizeCommand implements Runnable {
  @Parameters(
      index = "0",
      paramLabel = "IN",
      description =
          "A safetensors, .npy, .npz, GGUF or PyTorch file, a model folder, or"
              + " hf:ORG/NAME[@REVISION] for a model on Hugging Face.")
  private Path input = Path.of("");

  @Parameters(index = "1", paramLabel = "OUT", description = "A file for a file, else a folder.")
  private Path output = Path.of("");

  @Mixin private SchemeOptions scheme = new SchemeOptions();

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      order = 0,
      description =
          "Choose each tensor's rate so that the weight files just fit in SIZE, such as 47MB or"
              + " 3.5GiB. In place of --bits; best with --calibrate.")
  private @Nullable String size;

  @Option(
      names = "--keep",
      paramLabel = "GLOB",
      order = 20,
      description = "Copy the tensors whose whole name matches. Repeatable.")
  private List<String> keep = new ArrayList<>();

  @Option(
      names = "--bits-for",
      paramLabel = "GLOB=B",
      order = 21,
      description = "Another rate for the tensors that match. Repeatable; the last match wins.")
  private List<String> bitsFor = new ArrayList<>();

  @Option(
      names = "--transpose",
      paramLabel = "GLOB",
      order = 22,
      description = "Code the matrices that match along their first axis. Repeatable.")
  private List<String> transpose = new ArrayList<>();

  @Option(
      names = "--calibrate",
      order = 23,
      description =
          "Run a language model while it is quantized, on text that it writes itself. Much less damage, for"
              + " more time. Ends by saying what was lost.")
  private boolean calibrate;

  @Option(
      names = "--calibration-text",
      paramLabel = "FILE",
      order = 23,
      description = "Calibrate on this text, or JSON Lines with \"text\" or \"messages\".")
  private @Nullable Path calibrationText;

  @Option(
      names = "--calibration-tokens",
      paramLabel = "N",
      order = 23,
      description =
          "Calibrate on N tokens; " + QuantizeOptions.USUAL_CALIBRATION_TOKENS + " by default.")
  private @Nullable Integer calibrationTokens;

  @Option(
      names = "--calibration",
      paramLabel = "FILE",
      order = 23,
      description =
          "A file from calibrate, with moments and sensitivities, or a llama.cpp imatrix.")
  private @Nullable Path calibration;

  @Option(
      names = "--report",
      paramLabel = "FILE",
      order = 24,
      description = "Measure each tensor's error, and write it to FILE.json or FILE.html.")
  private @Nullable Path report;

  @Option(
      names = "--part",
      paramLabel = "I/N",
      order = 25,
      description = "Write only the files of part I, from 1 to N.")
  private String part = "1/1";

  @Option(
      names = "--dry-run",
      order = 26,
      description = "Print the plan, the output's size and the expected error; write nothing.")
  private boolean dryRun;

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();
  @Spec private CommandSpec spec = CommandSpec.create();

  @Override
  public void run() {
    QuantizeOptions options;
    try {
      options = options();
    } catch (IllegalArgumentException e) {
      throw common.wrongUsage(e);
    }
    try {
      options.requireConsistent();
    } catch (LatqException e) {
      throw common.wrongUsage(String.valueOf(e.getMessage()));
    }
    // Only now, so that a mistyped flag does not cost a download.
    options.input = common.input(input);
    if (dryRun) {
      json.printReport(common.out(), Quantization.plan(options));
      return;
    }
    Report result;
    try (PendingEngine matrices = common.openEngine();
        ProgressDisplay progress = common.progress("quantize")) {
      result = Quantization.run(options, matrices, progress);
    }
    common.out().print(json.wanted() ? ReportJson.of(result) + "\n" : ReportText.summary(result));
  }

  private QuantizeOptions options() {
    QuantizeOptions options = new QuantizeOptions(input, output);
    options.scheme(scheme.scheme(common));
    options.force(common.force());
    if (size != null) {
      for (String rate : List.of("--bits", "--q")) {
        if (spec.commandLine().getParseResult().hasMatchedOption(rate)) {
          throw new IllegalArgumentException(
              rate + " and --size both set the rate; give one of them");
        }
      }
      options.size(size);
    }
    keep.forEach(options::keep);
    transpose.forEach(options::transpose);
    for (String rule : bitsFor) {
      int equals = rule.lastIndexOf('=');
      if (equals < 1 || !rule.substring(equals + 1).matches("\\d+\\.?\\d*|\\.\\d+")) {
        throw new IllegalArgumentException(
            "--bits-for takes GLOB=B, such as '*.mlp.*=3.125', but got '" + rule + "'");
      }
      options.bitsFor(rule.substring(0, equals), Double.parseDouble(rule.substring(equals + 1)));
    }
    if (!part.matches("\\d{1,9}/\\d{1,9}")) {
      throw new IllegalArgumentException("--part takes I/N, such as 2/8, but got '" + part + "'");
    }
    int slash = part.indexOf('/');
    options.part(
        Integer.parseInt(part.substring(0, slash)), Integer.parseInt(part.substring(slash + 1)));
    if (calibration != null) {
      options.calibration(calibration);
    }
    options.calibrate = calibrate;
    if (calibrationText != null) {
      options.calibrationText(calibrationText);
    }
    if (calibrationTokens != null) {
      options.calibrationTokens(calibrationTokens);
    }
    if (report != null) {
      options.report(report);
    }
    return options;
  }
}
