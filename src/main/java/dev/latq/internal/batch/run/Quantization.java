package dev.latq.internal.batch.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.LatqException;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.calibrate.Calibrator;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.batch.plan.Calibration;
import dev.latq.internal.batch.plan.OtherFiles;
import dev.latq.internal.batch.plan.Plan;
import dev.latq.internal.batch.plan.Planner;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.ReportJson;
import dev.latq.internal.batch.report.ReportPage;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.MatrixLayout;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.ClosedByInterruptException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The batch job: plans from headers, checks the output, resumes, writes and commits. */
public final class Quantization {
  private static final Logger LOG = LoggerFactory.getLogger(Quantization.class);

  private final QuantizeOptions options;
  private final Model model;
  private final @Nullable Calibrator calibrator;
  private final Plan whole;
  private final Plan plan;
  private final Output output;
  private final @Nullable Output reportFile;
  private final List<Path> inputs = new ArrayList<>();

  /** Finds every problem that can be found without reading a weight, and writes nothing. */
  private Quantization(QuantizeOptions options, Model model, Calibration calibration)
      throws IOException {
    this.options = options;
    this.model = model;
    inputs.addAll(model.files());
    if (options.calibrationText != null) {
      inputs.add(options.calibrationText);
    }
    if (options.calibration != null) {
      inputs.add(options.calibration);
    }

    whole = new Planner(options, model, calibration).plan();
    plan = whole.share(options.part);
    calibrator = options.calibrate ? new Calibrator(options, model, plan) : null;
    output = model.output(options.output, plan.names(), options.part, options.force);
    List<Path> sources = new ArrayList<>(inputs);
    sources.add(model.path());
    output.requireApartFrom(sources);
    Output.warnOfExtension(
        options.output,
        model.isFolder() ? "a folder of latq files" : "a latq file, which is safetensors",
        ".safetensors");
    // A calibration keeps each tensor apart until the last is coded.
    Staging.requireRoom(
        output, (options.calibrate ? 2 : 1) * plan.weightFileBytes() + plan.companionBytes());
    OtherFiles.requireSameJob(output, whole);
    // A run that was stopped at its very end may have written its report too.
    reportFile =
        options.report == null
            ? null
            : Output.file(options.report, options.force || Staging.wasCommitting(output));
    if (reportFile != null) {
      checkReport(reportFile, sources);
    }
  }

  /** The report that a run would give, with predicted errors. */
  public static Report plan(QuantizeOptions options) {
    options.requireConsistent();
    try (Model model = Model.open(options.input);
        Calibration calibration = Calibration.open(options.calibration)) {
      return new Quantization(options, model, calibration).predict();
    } catch (IOException e) {
      throw Output.cannotWrite(options.output, e);
    }
  }

  /** Runs the job. The engine is asked for only once the plan stands. */
  public static Report run(
      QuantizeOptions options, Supplier<MatrixEngine> matrices, Progress.Listener listener) {
    options.requireConsistent();
    try (Model model = Model.open(options.input);
        Calibration calibration = Calibration.open(options.calibration)) {
      return new Quantization(options, model, calibration).run(matrices, listener);
    } catch (LatqException e) {
      throw e.getCause() instanceof ClosedByInterruptException ? Progress.cancelled() : e;
    } catch (UncheckedIOException e) {
      throw e.getCause() instanceof ClosedByInterruptException
          ? Progress.cancelled()
          : Output.cannotWrite(options.output, Objects.requireNonNull(e.getCause()));
    } catch (ClosedByInterruptException e) {
      throw Progress.cancelled();
    } catch (IOException e) {
      throw Output.cannotWrite(options.output, e);
    }
  }

  private void checkReport(Output report, List<Path> sources) throws IOException {
    report.requireApartFrom(sources);
    Path real = Output.real(report.path());
    Path root = Output.real(output.path());
    if (real.equals(root) || whole.names().stream().map(root::resolve).anyMatch(real::equals)) {
      throw Problems.of(
          report.path(), "it is a file of the output", "Give the report another name.");
    }
    Staging.requireRoom(report, 0);
  }

  private Report predict() {
    List<TensorReport> tensors = new ArrayList<>();
    for (Plan.WeightFile file : plan.weightFiles()) {
      for (Plan.Item item : file.items()) {
        MatrixLayout matrix = item.layout().matrix();
        double error = matrix == null ? 0 : MatrixEngine.expectedError(matrix.rowFormat());
        tensors.add(
            new TensorReport(
                item.qualifiedName(),
                file.name(),
                item.layout(),
                item.layout().storedBytes(),
                item.note(),
                error));
      }
    }
    return new Report(
        output.path(),
        Report.Errors.PREDICTED,
        plan.originalBytes(),
        plan.weightFileBytes(),
        plan.companionBytes(),
        tensors,
        plan.fates(),
        plan.made(),
        null);
  }

  private Report run(Supplier<MatrixEngine> pending, Progress.Listener listener)
      throws IOException {
    if (plan.names().isEmpty()) {
      LOG.warn(
          "part {} has nothing to write: parts divide whole files, and the input has {}",
          options.part,
          Text.count(whole.weightFiles().size(), "weight file"));
      return predict();
    }
    InputWatch watch = new InputWatch(inputs);
    long fingerprint = Fingerprint.of(plan, inputs);
    MatrixEngine matrices = pending.get();
    Report report;
    try (Staging staging = Staging.open(output)) {
      EarlierWork earlier =
          new EarlierWork(
              staging,
              output,
              fingerprint,
              plan.weightFileBytes() + plan.companionBytes(),
              options.calibrate);
      boolean measure = options.report != null;
      if (calibrator == null) {
        report =
            new PlanRunner(plan, staging, earlier, watch, matrices, measure, item -> null, listener)
                .run(output);
      } else {
        try (Calibrator.Session session =
            calibrator.start(matrices, staging, fingerprint, listener, plan.originalBytes())) {
          Plan rated = session.code(this::replan);
          report =
              new PlanRunner(
                      rated,
                      staging,
                      earlier,
                      watch,
                      matrices,
                      measure,
                      session::matrix,
                      session.copying())
                  .run(output);
          report =
              report.with(
                  session.evaluate(
                      IntStream.range(0, rated.weightFiles().size())
                          .mapToObj(staging::staged)
                          .toList()));
        }
      }
      watch.checkAll();
      OtherFiles.requireSameJob(output, whole);
      staging.commit();
      OtherFiles.removeStale(output, whole.names());
      if (reportFile != null) {
        // Until the report stands, the same command must be able to finish the job.
        staging.keepOnFailure(true);
        write(report, reportFile);
        staging.keepOnFailure(false);
      }
    }
    if (report.quantized().isEmpty() && options.part.count() == 1) {
      LOG.warn("{} holds no weight matrix to quantize; all of it was copied", options.input);
    }
    return report;
  }

  /** Only the rates change. */
  private Plan replan(Map<String, Double> sensitivities) {
    return sensitivities.isEmpty()
        ? plan
        : new Planner(options, model, Calibration.of(sensitivities)).plan();
  }

  private static void write(Report report, Output file) {
    boolean json = QuantizeOptions.hasExtension(file.path(), ".json");
    String text = json ? ReportJson.of(report) + "\n" : ReportPage.of(report);
    Staging.writeAll(
        file, text.length(), staging -> Files.write(staging.staged(0), text.getBytes(UTF_8)));
  }
}
