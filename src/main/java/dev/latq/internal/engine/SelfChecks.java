package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.calibration.ColumnSurvey;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.Uploads;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.io.Serializable;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The check that goes before each kind of work. It runs the kernels that the real job needs and no
 * others, so it adds no build. Which paths a kernel takes depends on the shape, so there are two
 * samples: a few rows of the real length, and as many short rows as make a difference.
 */
@SuppressWarnings("serial") // Its lambdas go only to our own child.
public final class SelfChecks {
  /** More than one panel. */
  private static final int FEW_ROWS = 17;

  /** Kernels that know no panels need no more long rows than these. */
  private static final int FEWEST_ROWS = 2;

  /** Beyond a band or a tile: neither whole panels, nor too low for feedback. */
  private static final int MORE_ROWS = 37;

  private static final int SHORT_ROW = 24;

  /** Error feedback needs a factorisation, so it is checked on rows of at most this length. */
  private static final int FEEDBACK_ROW = 150;

  /** On short rows, more than one work-group of gemm takes. */
  private static final int MANY_VECTORS = 200;

  private interface Work extends Serializable {
    void run(MatrixEngine matrices);
  }

  private interface WorkOnSample extends Serializable {
    void run(MatrixEngine matrices, Sample sample);
  }

  private record Job(String key, String description, Work work) implements Check {
    @Override
    public void run(Device twin) {
      try (MatrixEngine matrices = MatrixEngine.bare(twin)) {
        work.run(matrices);
      }
    }
  }

  /** A matrix that stands in for the real one. */
  private record Sample(RowFormat rowFormat, int rows) implements Serializable {
    static Sample of(RowFormat real, int rows, int mostColumns) {
      int columns = Math.min(real.columns(), mostColumns);
      int kept = (int) Math.max(1, (long) real.kept() * columns / real.columns());
      return new Sample(new RowFormat(real.code(), columns, kept, 0), rows);
    }

    /**
     * The rotation and the sums go by the length's power of two; the rest of it only ends loops.
     */
    String key() {
      int columns = rowFormat.columns();
      return Families.operations(rowFormat.code()).kernels()
          + " "
          + Integer.highestOneBit(rows - 1)
          + " x "
          + Integer.highestOneBit(columns)
          + " "
          + (Integer.bitCount(columns) == 1)
          + (rowFormat.kept() > Code.INT_TOTAL_LENGTH);
    }

    CodedMatrix coded(Code code, int count) {
      return Samples.coded(new RowFormat(code, rowFormat.columns(), rowFormat.kept(), 0), count, 4);
    }

    CodedMatrix coded() {
      return coded(rowFormat.code(), rows);
    }

    void encode(
        MatrixEngine matrices, Tuning tuning, RowSource floats, @Nullable RowSource moments) {
      matrices.encode(
          floats,
          Scheme.bits(Scheme.DEFAULT_BITS),
          Samples.choice(tuning, rowFormat),
          moments,
          coded -> {});
    }
  }

  private SelfChecks() {}

  static List<Check> encoding(
      RowFormat format, int rows, Tuning tuning, FloatType type, boolean feedback) {
    String description = "the encoder of " + name(format.code());
    List<Check> checks =
        onSamples(
            "encode " + type,
            description,
            format,
            rows,
            FEWEST_ROWS,
            (matrices, sample) -> {
              RowSource floats = Samples.typed(type, sample.rows, sample.rowFormat.columns(), 1);
              // The encoder leaves the survey out for as few rows as a sample has.
              Chunks one = new Chunks(sample.rows, sample.rows);
              try (Uploads uploads = new Uploads(floats, one, List.of(one.run(0)))) {
                ColumnSurvey.of(matrices.dispatcher(), List.of(), uploads);
              }
              sample.encode(matrices, tuning, floats, null);
            });
    checks.add(
        new Job(
            "ties" + Families.operations(format.code()).kernels(),
            description,
            matrices -> {
              try (Stream stream = matrices.device().open()) {
                Families.operations(format.code()).searchTies(stream, tuning, 64, false);
              }
            }));
    if (feedback) {
      Sample sample = Sample.of(format, Math.min(rows, 2 * FEW_ROWS), FEEDBACK_ROW);
      int columns = sample.rowFormat.columns();
      checks.add(
          new Job(
              "feedback" + sample.key(),
              description,
              matrices ->
                  sample.encode(
                      matrices,
                      tuning,
                      Samples.gaussian(sample.rows, columns, 1),
                      Samples.moments(columns, 2))));
    }
    return checks;
  }

  static List<Check> decoding(RowFormat format, int rows) {
    return onSamples(
        "decode",
        "the decoder of " + name(format.code()),
        format,
        rows,
        FEWEST_ROWS,
        (matrices, sample) ->
            matrices.decode(sample.coded(), 0, sample.rows, (first, values) -> {}));
  }

  /** Loading a matrix, and its products with so many float vectors. */
  public static List<Check> product(RowFormat format, int rows, int vectors) {
    return product(format, rows, vectors, null);
  }

  /** Batches that take the same kernels in every form have the same number here. */
  public static int kind(int vectors) {
    return vectors <= 1 ? 1 : vectors <= 3 ? 2 : vectors <= 8 ? 5 : 9;
  }

  /** The same with a second coded operand, if there is one. */
  static List<Check> product(RowFormat format, int rows, int vectors, @Nullable Code other) {
    int kind = kind(vectors);
    return onSamples(
        "multiply " + kind + (other == null ? "" : Families.operations(other).kernels()),
        "products of "
            + name(format.code())
            + (kind == 1 ? " with one vector" : " with several vectors"),
        format,
        rows,
        FEW_ROWS,
        (matrices, sample) -> {
          int columns = sample.rowFormat.columns();
          int count = kind > 8 && columns <= SHORT_ROW ? MANY_VECTORS : kind;
          if (other == null) {
            Samples.multiplyTogether(
                matrices, List.of(sample.coded()), Samples.gaussian(count, columns, 3));
          } else {
            try (Resident matrix = matrices.load(sample.coded())) {
              matrix.multiply(
                  sample.coded(other, count), Estimator.PLAIN, new float[count * sample.rows]);
            }
          }
        });
  }

  /** Reading rows of a loaded matrix. */
  public static List<Check> picking(RowFormat format, int rows) {
    return onSamples(
        "pick",
        "reading rows of " + name(format.code()),
        format,
        rows,
        FEWEST_ROWS,
        (matrices, sample) -> {
          try (Resident matrix = matrices.load(sample.coded())) {
            int[] picked = IntStream.range(0, sample.rows).map(i -> sample.rows - 1 - i).toArray();
            matrix.readRows(
                picked, FloatBuffer.allocate(picked.length * sample.rowFormat.columns()));
          }
        });
  }

  static List<Check> lookup(Code code) {
    return List.of(
        new Job(
            "lookup",
            "products through a table",
            matrices -> {
              CodedMatrix matrix = Samples.coded(new RowFormat(code, 40, 40, 0), 64, 4);
              matrices.multiplyByTable(matrix, matrix, Estimator.PLAIN, new float[64 * 64]);
            }));
  }

  public static List<Check> scanning() {
    return List.of(new Job("scan", "the scan of memory", Samples::scan));
  }

  public static String name(Code code) {
    return code.name() + " at " + Math.round(code.rate() * 1000) / 1000.0 + " bits";
  }

  private static List<Check> onSamples(
      String kind,
      String description,
      RowFormat format,
      int rows,
      int longRows,
      WorkOnSample work) {
    // Java does the same work, and has not warmed up: very long rows are fewer.
    int few = Math.max(FEWEST_ROWS, Math.min(longRows, (1 << 17) / format.columns()));
    int many = Math.max(64, format.code().bandRows(SHORT_ROW)) + MORE_ROWS;
    List<Check> checks = new ArrayList<>();
    for (Sample sample :
        List.of(
            Sample.of(format, Math.min(rows, many), SHORT_ROW),
            Sample.of(format, few, format.columns()))) {
      checks.add(new Job(kind + sample.key(), description, matrices -> work.run(matrices, sample)));
    }
    return checks;
  }
}
