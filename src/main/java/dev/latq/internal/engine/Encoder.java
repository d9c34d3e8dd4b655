package dev.latq.internal.engine;

import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.calibration.ColumnScaling;
import dev.latq.internal.engine.calibration.ColumnSurvey;
import dev.latq.internal.engine.calibration.Feedback;
import dev.latq.internal.engine.calibration.Moments;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.InOrder;
import dev.latq.internal.engine.dispatch.Uploads;
import dev.latq.internal.family.CodeOperations;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.ColumnScales;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.matrix.UnitSizes;
import dev.latq.internal.rows.Correlate;
import dev.latq.internal.rows.Factors;
import dev.latq.internal.rows.FloatRows;
import dev.latq.internal.rows.NormaliseAndRotate;
import dev.latq.internal.rows.Planes;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The encoding of one matrix: a pass for the column scales, then one for the codes. */
final class Encoder {

  private final Dispatcher dispatcher;
  private final RowSource source;
  private final Tuning tuning;
  private final RowFormat rowFormat;
  private final Rotation rotation;
  private final Uploads uploads;
  private final List<Check> checks;
  private final @Nullable ColumnSurvey survey;
  private final ColumnScales scales;
  private final int[] gains;
  private final @Nullable Feedback feedback;

  /** Takes a rotated row to the encoder's input; 24 fraction bits. */
  private final int gain;

  private final Sums sums = new Sums();

  /** Over the rows so far. They are added in order, so that the rounding is always the same. */
  private static final class Sums {
    /** As {@link Correlate#totals} has them. Exact, since devices stack chunks differently. */
    final BigInteger[] correlation = {BigInteger.ZERO, BigInteger.ZERO, BigInteger.ZERO};

    double scalesSquared;
    double meansSquared;
    long liveRows;

    double inputs() {
      return correlation[0].doubleValue();
    }

    double both() {
      return correlation[1].doubleValue();
    }

    double values() {
      return correlation[2].doubleValue();
    }
  }

  @SuppressWarnings("ArrayRecordComponent")
  private record Coded(List<CodedRows> chunks, long[] correlation) {}

  /** The sink gets the chunks in order, on this thread. */
  static Encoded encode(
      Dispatcher dispatcher,
      RowSource source,
      Scheme scheme,
      CodeChoice choice,
      @Nullable RowSource moments,
      Consumer<CodedRows> sink) {
    int columns = source.columns();
    RowFormat rowFormat =
        new RowFormat(choice.tuning().code(), columns, choice.kept(columns), scheme.seed());
    Chunks chunks = Chunks.of(source.rows(), rowFormat);
    Stacks stacks = new Stacks(chunks, rowFormat, givesFeedback(moments));
    int most =
        dispatcher.devices().stream()
            .mapToInt(each -> stacks.chunksOn(each.device))
            .min()
            .orElseThrow();
    try (Uploads uploads =
        new Uploads(source, chunks, stacks.cut(new Run(0, source.rows()), most))) {
      return new Encoder(dispatcher, uploads, scheme, rowFormat, choice.tuning(), moments)
          .run(stacks, sink);
    }
  }

  private static boolean givesFeedback(@Nullable RowSource moments) {
    return moments != null && moments.rows() > 1;
  }

  private Encoder(
      Dispatcher dispatcher,
      Uploads uploads,
      Scheme scheme,
      RowFormat rowFormat,
      Tuning tuning,
      @Nullable RowSource moments) {
    this.dispatcher = dispatcher;
    this.uploads = uploads;
    this.rowFormat = rowFormat;
    this.tuning = tuning;
    source = uploads.source;
    int columns = source.columns();
    rotation = Rotation.of(columns, scheme.seed());
    double[] activations = moments == null ? null : Moments.diagonal(moments, columns);
    boolean full = givesFeedback(moments);
    checks = SelfChecks.encoding(rowFormat, source.rows(), tuning, source.type(), full);
    survey =
        ColumnScaling.applies(scheme, source.rows())
            ? ColumnSurvey.of(dispatcher, checks, uploads)
            : null;
    scales = survey == null ? ColumnScales.NONE : ColumnScaling.choose(survey, activations);
    gains = scales.gains(columns);
    feedback =
        moments != null && activations != null && full
            ? new Feedback(dispatcher, moments, activations, gains, rotation, rowFormat)
            : null;
    // Feedback adds to the variance of what is coded.
    double spread = feedback == null ? 1 : Math.sqrt(1 + tuning.error() * feedback.noiseGain());
    gain = (int) Math.round(Math.scalb(tuning.unit() / spread, gainShift()));
  }

  private int gainShift() {
    return 24 + tuning.inputBits() - Rotation.unitBits(rowFormat.columns());
  }

  private Encoded run(Stacks stacks, Consumer<CodedRows> sink) {
    try (feedback) {
      List<Run> tasks = uploads.tasks;
      InOrder.run(
          dispatcher,
          tasks.size(),
          checks,
          (task, device) -> uploads.isOn(tasks.get(task), device),
          // The device that takes over from a failed one may have less room.
          (stream, task) ->
              stacks.cut(tasks.get(task), stacks.chunksOn(stream.device())).stream()
                  .map(rows -> encodeStack(stream, rows))
                  .toList(),
          done -> done.forEach(coded -> add(coded, sink)));
    }
    double unit = Math.scalb((double) gain, -gainShift());
    double inputUnit = Math.scalb(unit, tuning.inputBits());
    double plain = tuning.gain() / unit;
    double sketch = (double) rowFormat.columns() / rowFormat.kept();
    // A matrix of a few numbers may correlate poorly with its code: stay near the plain step.
    double unbiased =
        sums.both() > 0 ? near(sums.inputs() / sums.both() / inputUnit, plain) : plain;
    double mmse = sums.both() > 0 ? near(sums.both() / sums.values() / inputUnit, plain) : plain;
    UnitSizes steps = UnitSizes.of(plain, unbiased * sketch, mmse);
    return new Encoded(
        new MatrixHeader(rowFormat, source.rows(), scales, steps),
        feedback == null ? estimateError(plain * inputUnit, inputUnit) : Double.NaN);
  }

  private static double near(double step, double plain) {
    return Math.max(plain / 2, Math.min(plain * 4, step));
  }

  /** Takes the noise to be white, which it is but for the part that shrinks the row. */
  private double estimateError(double inputsPerValue, double inputUnit) {
    if (sums.liveRows == 0) {
      return 0;
    }
    int columns = rowFormat.columns();
    double noise =
        sums.inputs()
            - 2 * inputsPerValue * sums.both()
            + inputsPerValue * inputsPerValue * sums.values();
    double perRow = noise / inputUnit / inputUnit / sums.liveRows + (columns - rowFormat.kept());
    double[] ones = new double[columns];
    Arrays.fill(ones, 1);
    double unscaled = ColumnScaling.unscaled(scales, ones) / columns;
    double centred =
        survey == null ? sums.scalesSquared * columns : Arrays.stream(survey.energy()).sum();
    return perRow * sums.scalesSquared * unscaled / (centred + sums.meansSquared * columns);
  }

  private void add(Coded coded, Consumer<CodedRows> sink) {
    Arrays.setAll(
        sums.correlation, i -> sums.correlation[i].add(BigInteger.valueOf(coded.correlation[i])));
    for (CodedRows chunk : coded.chunks) {
      for (int row = 0; row < chunk.rows(); row++) {
        double scale = Factors.scale(chunk.scales()[row]);
        double mean = chunk.means()[row];
        sums.scalesSquared += scale * scale;
        sums.meansSquared += mean * mean;
        sums.liveRows += scale == 0 ? 0 : 1;
      }
      sink.accept(chunk);
    }
  }

  private Coded encodeStack(Stream stream, Run rows) {
    return uploads.lastPass(
        stream, rows, (scratch, floats) -> encodeRows(stream, scratch, rows.first(), floats));
  }

  private Coded encodeRows(Stream stream, Scratch scratch, int firstRow, FloatRows floats) {
    int rows = floats.rows();
    Planes planes = Planes.of(rowFormat, rows);
    DeviceTensor ofRows = scratch.take(ElementType.INT, rows, 4);
    DeviceTensor rotated = planes.take(scratch, ElementType.SHORT);
    stream.add(
        new NormaliseAndRotate(
            floats, gains, rotation, planes, rowFormat.kept(), gain, ofRows, rotated));
    CodeOperations.Packed packed =
        Families.operations(rowFormat.code())
            .encode(
                stream,
                scratch,
                rowFormat,
                tuning,
                rows,
                feedback == null ? null : feedback.weights(),
                rotated);
    List<ByteBuffer> read =
        stream.read(List.of(ofRows, packed.indices(), packed.digits(), packed.sums()));
    ByteBuffer statistics = read.get(0);
    uploads.requireFinite(new Run(firstRow, rows), statistics);
    List<CodedRows> chunks = new ArrayList<>();
    for (int first = 0; first < rows; first += uploads.chunks.height()) {
      CodedRows coded = rowFormat.allocate(Math.min(uploads.chunks.height(), rows - first));
      read.get(1).get(coded.indices());
      read.get(2).get(coded.digits());
      for (int row = 0; row < coded.rows(); row++) {
        int at = 16 * (first + row);
        double mean = statistics.getInt(at + 4);
        coded.means()[row] = (float) Math.scalb(mean, statistics.getInt(at) - 150);
        coded.scales()[row] = (short) statistics.getInt(at + 8);
      }
      chunks.add(coded);
    }
    return new Coded(chunks, Correlate.totals(read.get(3)));
  }
}
