package dev.latq.internal.codec.coding;

import dev.latq.Scheme;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.codec.Codec;
import dev.latq.internal.codec.calibration.ColumnScaling;
import dev.latq.internal.codec.calibration.ColumnSurvey;
import dev.latq.internal.codec.calibration.Feedback;
import dev.latq.internal.codec.calibration.Moments;
import dev.latq.internal.codec.device.Chunks;
import dev.latq.internal.codec.device.Dispatcher;
import dev.latq.internal.codec.device.SelfCheck;
import dev.latq.internal.lattice.CodeChoice;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.ColumnScales;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.Steps;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The encoding of one matrix: a pass for the column scales, then one for the codes. */
public final class Encoder {
  private final Dispatcher dispatcher;
  private final RowSource source;
  private final Search search;
  private final Coding coding;
  private final Rotation rotation;
  private final Chunks chunks;
  private final SelfCheck check;
  private final @Nullable ColumnSurvey survey;
  private final ColumnScales scales;
  private final int[] gains;
  private final @Nullable Feedback feedback;

  /** Takes a rotated row to the encoder's input; 24 fraction bits. */
  private final int gain;

  private final Sums sums = new Sums();

  /** Over the rows so far. Chunks are added in order, so that the rounding is always the same. */
  private static final class Sums {
    double inputs;
    double both;
    double values;
    double scalesSquared;
    double meansSquared;
    long liveRows;
  }

  @SuppressWarnings("ArrayRecordComponent")
  private record Coded(CodedRows rows, long[] correlation) {}

  public Encoder(
      Dispatcher dispatcher,
      RowSource source,
      Scheme scheme,
      CodeChoice choice,
      @Nullable RowSource moments) {
    this.dispatcher = dispatcher;
    this.source = source;
    int columns = source.columns();
    search = choice.search();
    coding = new Coding(search.code(), columns, choice.kept(columns), scheme.seed());
    rotation = new Rotation(columns, scheme.seed());
    chunks = Chunks.of(source.rows(), columns);
    double[] activations = moments == null ? null : Moments.diagonal(moments, columns);
    boolean full = moments != null && moments.rows() > 1;
    check = SelfCheck.encoding(search, full);
    survey =
        ColumnScaling.applies(scheme, source.rows())
            ? ColumnSurvey.of(dispatcher, check, source)
            : null;
    scales = survey == null ? ColumnScales.NONE : ColumnScaling.choose(survey, activations);
    gains = scales.gains(columns);
    feedback = moments != null && full ? new Feedback(moments, gains, rotation, coding) : null;
    // Feedback adds to the variance of what is coded.
    double spread = feedback == null ? 1 : Math.sqrt(1 + search.error() * feedback.noiseGain());
    gain = (int) Math.round(Math.scalb(search.unit() / spread, gainShift()));
  }

  private int gainShift() {
    return 24 + search.inputBits() - Rotation.unitBits(coding.columns());
  }

  public Codec.Encoded run(Consumer<CodedRows> sink) {
    dispatcher.inOrder(
        chunks.count(),
        check,
        this::encode,
        coded -> {
          add(coded);
          sink.accept(coded.rows);
        });
    double unit = Math.scalb((double) gain, -gainShift());
    double inputUnit = Math.scalb(unit, search.inputBits());
    double plain = search.gain() / unit;
    double sketch = (double) coding.columns() / coding.kept();
    // A matrix of a few numbers may correlate poorly with its code: stay near the plain step.
    double unbiased = sums.both > 0 ? near(sums.inputs / sums.both / inputUnit, plain) : plain;
    double mmse = sums.both > 0 ? near(sums.both / sums.values / inputUnit, plain) : plain;
    Steps steps = Steps.of(plain, unbiased * sketch, mmse);
    return new Codec.Encoded(
        new MatrixHeader(coding, source.rows(), scales, steps),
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
    int columns = coding.columns();
    double noise =
        sums.inputs
            - 2 * inputsPerValue * sums.both
            + inputsPerValue * inputsPerValue * sums.values;
    double perRow = noise / inputUnit / inputUnit / sums.liveRows + (columns - coding.kept());
    double[] ones = new double[columns];
    Arrays.fill(ones, 1);
    double unscaled = ColumnScaling.unscaled(scales, ones) / columns;
    double centred =
        survey == null ? sums.scalesSquared * columns : Arrays.stream(survey.energy()).sum();
    return perRow * sums.scalesSquared * unscaled / (centred + sums.meansSquared * columns);
  }

  private void add(Coded coded) {
    sums.inputs += (double) coded.correlation[0];
    sums.both += (double) coded.correlation[1];
    sums.values += (double) coded.correlation[2];
    for (int row = 0; row < coded.rows.rows(); row++) {
      double scale = Factors.scale(coded.rows.scales()[row]);
      double mean = coded.rows.means()[row];
      sums.scalesSquared += scale * scale;
      sums.meansSquared += mean * mean;
      sums.liveRows += scale == 0 ? 0 : 1;
    }
  }

  private Coded encode(Stages stages, int chunk) {
    int rows = chunks.size(chunk);
    Planes planes = Planes.of(coding, rows);
    FloatRows floats = chunks.upload(source, chunk, stages);
    stages.normaliseAndRotate(floats, gains, rotation, planes, coding.kept(), gain);
    if (feedback == null) {
      stages.quantize(planes, search, false);
    } else {
      feedback.quantize(stages, planes, search);
    }
    stages.correlate(planes);
    stages.pack(planes, Radix.of(coding.code().q()), Role.DIGITS, Role.PACKED_DIGITS);
    CodedRows coded =
        new CodedRows(
            new byte[rows * coding.digitBytes()],
            new byte[rows * coding.indexBytes()],
            new float[rows],
            new short[rows]);
    stages.pack(planes.indices(), coding.code().indexRadix(), Role.INDICES, Role.PACKED_INDICES);
    stages.read(Role.PACKED_INDICES, coded.indices().length).get(coded.indices());
    stages.read(Role.PACKED_DIGITS, coded.digits().length).get(coded.digits());
    ByteBuffer statistics = chunks.statistics(source, chunk, stages);
    for (int row = 0; row < rows; row++) {
      double mean = statistics.getInt(16 * row + 4);
      coded.means()[row] = (float) Math.scalb(mean, statistics.getInt(16 * row) - 150);
      coded.scales()[row] = (short) statistics.getInt(16 * row + 8);
    }
    return new Coded(coded, stages.correlation(planes));
  }
}
