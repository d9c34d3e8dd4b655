package dev.latq.internal.batch.run;

import dev.latq.LatqException;
import dev.latq.internal.batch.NonFinite;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.model.Companion;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.batch.plan.Plan;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.batch.report.TensorReport;
import dev.latq.internal.batch.restore.Comparison;
import dev.latq.internal.engine.Encoded;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.LatqWriter;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Writes the files of a plan into a staging, and codes only what no earlier run has. */
final class PlanRunner {
  private static final Logger LOG = LoggerFactory.getLogger(PlanRunner.class);

  private final Plan plan;
  private final Staging staging;
  private final EarlierWork earlier;
  private final InputWatch inputs;
  private final MatrixEngine matrices;
  private final boolean measureAll;
  private final Progress progress;
  private final List<TensorReport> reports = new ArrayList<>();
  private final Function<Plan.Item, @Nullable CodedMatrix> calibrated;
  private long fileBytes;
  private boolean estimated;

  /** The items for which {@code calibrated} has codes get those. */
  PlanRunner(
      Plan plan,
      Staging staging,
      EarlierWork earlier,
      InputWatch inputs,
      MatrixEngine matrices,
      boolean measureAll,
      Function<Plan.Item, @Nullable CodedMatrix> calibrated,
      Progress.Listener listener) {
    this.plan = plan;
    this.staging = staging;
    this.earlier = earlier;
    this.inputs = inputs;
    this.matrices = matrices;
    this.measureAll = measureAll;
    this.calibrated = calibrated;
    long work = plan.originalBytes();
    for (Plan.WeightFile file : plan.weightFiles()) {
      for (Plan.Item item : file.items()) {
        work += isMeasured(item) ? item.source().byteLength() : 0;
      }
    }
    progress = new Progress(listener, work);
  }

  /** Under error feedback the encoder's own sums are not the weights' error. */
  private boolean isMeasured(Plan.Item item) {
    return item.layout().matrix() != null
        && (measureAll
            || calibrated.apply(item) != null
            || (item.moments() != null && item.moments().rows() > 1));
  }

  Report run(Output output) throws IOException {
    int target = 0;
    for (Plan.WeightFile file : plan.weightFiles()) {
      List<Journal.Entry> entries = write(file, target);
      report(file, target++, entries);
    }
    for (Companion companion : plan.companions()) {
      companion.writeTo(staging.staged(target++));
    }
    progress.finish();
    earlier.logReuse();
    return new Report(
        output.path(),
        estimated ? Report.Errors.ESTIMATED : Report.Errors.MEASURED,
        plan.originalBytes(),
        fileBytes,
        plan.companionBytes(),
        reports,
        plan.fates(),
        plan.made(),
        null);
  }

  private List<Journal.Entry> write(Plan.WeightFile file, int target) throws IOException {
    List<Journal.Entry> entries = new ArrayList<>();
    try (FileChannel channel = staging.channel(target)) {
      LatqWriter writer = new LatqWriter(channel, file.layout());
      long offset = file.layout().headerBytes();
      for (Plan.Item item : file.items()) {
        progress.begin(item.qualifiedName(), item.source().byteLength());
        Journal.Entry entry =
            item.layout().matrix() == null
                ? copy(item, writer)
                : reuseOrCode(item, writer, channel, target, offset);
        offset += entry.tensor().bytes();
        entries.add(entry);
      }
      fileBytes += writer.finish();
    }
    return entries;
  }

  private Journal.Entry copy(Plan.Item item, LatqWriter writer) throws IOException {
    long bytes = item.source().byteLength();
    StoredTensor stored = writer.copy(item.source(), done -> progress.reach(done, bytes));
    LOG.debug("wrote {}", item.source());
    return new Journal.Entry(stored, 0);
  }

  private Journal.Entry reuseOrCode(
      Plan.Item item, LatqWriter writer, FileChannel channel, int target, long offset)
      throws IOException {
    CodedMatrix codes = calibrated.apply(item);
    if (codes != null) {
      return new Journal.Entry(writer.copy(codes), Double.NaN);
    }
    long fingerprint = Fingerprint.of(item);
    SummedRows weights = new SummedRows(item.rows());
    SummedRows moments = item.moments() == null ? null : new SummedRows(item.moments());
    LongSupplier values = () -> weights.sum() + (moments == null ? 0 : 31 * moments.sum());
    Journal.Entry entry =
        earlier.reuse(fingerprint, values, item.layout(), writer, channel, target, offset);
    if (entry == null) {
      entry = code(item, weights, moments, writer);
      // Else the codes may be of other values than the checksum is.
      inputs.check(item.source().file());
      earlier.add(fingerprint, entry, values.getAsLong(), target, offset);
      LOG.debug("wrote {}", item.source());
    }
    return entry;
  }

  private Journal.Entry code(
      Plan.Item item, RowSource weights, @Nullable RowSource moments, LatqWriter writer)
      throws IOException {
    MatrixLayout matrix = Objects.requireNonNull(item.layout().matrix());
    double[] error = new double[1];
    long[] rows = new long[1];
    try {
      StoredTensor stored =
          writer.code(
              sink -> {
                Encoded encoded =
                    matrices.encode(
                        weights,
                        item.scheme(),
                        moments,
                        chunk -> {
                          sink.accept(chunk);
                          rows[0] += chunk.rows();
                          progress.reach(rows[0], matrix.rows());
                        });
                error[0] = encoded.relativeError();
                return encoded.header();
              });
      return new Journal.Entry(stored, error[0]);
    } catch (NonFiniteException e) {
      long each = Math.max(1, Matrices.turnedRows(item.source().shape(), matrix.transposed()));
      long flat = (e.row / each * matrix.columns() + e.column) * each + e.row % each;
      throw NonFinite.at(
          item.source(),
          flat,
          e.value,
          "Repair the weights, or copy the tensor with --keep; finished tensors are kept either way.");
    } catch (LatqException e) {
      if (String.valueOf(e.getMessage()).contains(item.source().file().toString())) {
        throw e;
      }
      String where = item.source().file() + ": tensor " + Problems.quote(item.layout().name());
      throw new LatqException(Problems.printable(where) + ": " + e.getMessage(), e);
    }
  }

  private void report(Plan.WeightFile file, int target, List<Journal.Entry> entries) {
    boolean measures = file.items().stream().anyMatch(this::isMeasured);
    try (LatqFile written = measures ? LatqFile.open(staging.staged(target)) : null) {
      for (int i = 0; i < entries.size(); i++) {
        Plan.Item item = file.items().get(i);
        String name = item.layout().name();
        double error = entries.get(i).relativeError();
        if (written != null && isMeasured(item)) {
          progress.begin(item.qualifiedName(), item.source().byteLength());
          error = Comparison.relativeError(item.rows(), written.matrix(name), matrices, progress);
        } else {
          estimated |= item.layout().matrix() != null;
        }
        long bytes = entries.get(i).tensor().bytes();
        String note = item.note();
        if (calibrated.apply(item) != null) {
          note += (note.isEmpty() ? "" : ", ") + "calibrated";
        }
        reports.add(
            new TensorReport(item.qualifiedName(), file.name(), item.layout(), bytes, note, error));
      }
    }
  }
}
