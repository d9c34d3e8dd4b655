package dev.latq.internal.engine;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.twin.TwinBackend;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.engine.codes.Coder;
import dev.latq.internal.engine.device.Checks;
import dev.latq.internal.engine.device.Chunks;
import dev.latq.internal.engine.device.SelfCheck;
import dev.latq.internal.engine.product.Resident;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.Codes;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.nio.FloatBuffer;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Each check runs the kernels that the real job needs and no others, so it adds no build. Which
 * paths a kernel takes depends on the shape, so there are two samples: a few rows of the real
 * length, and as many short rows as make a difference.
 */
final class SelfChecks implements Checks {
  private static final Buffer FLOATS = new Buffer("floats");
  private static final Buffer STATISTICS = new Buffer("statistics");
  private static final Buffer SUMS = new Buffer("sums");
  private static final Buffer CHANGES = new Buffer("changes");

  /** More than one panel. */
  private static final int FEW_ROWS = 17;

  /** Kernels that know no panels need no more long rows than these. */
  private static final int FEWEST_ROWS = 2;

  /** Beyond a band or a tile: neither whole panels, nor too low for feedback. */
  private static final int MORE_ROWS = 37;

  private static final int SHORT_ROW = 24;

  /** Error feedback needs a factorisation, so it is checked on rows of at most this length. */
  private static final int FEEDBACK_ROW = 150;

  /** One for each kernel, and on short rows more than one team of gemm takes. */
  private static final int[] VECTORS = {1, 2, 9};

  private static final int MANY_VECTORS = 200;

  /** A matrix that stands in for the real one. */
  private record Sample(RowFormat rowFormat, int rows) {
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
      return Coder.of(rowFormat.code()).kernels()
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

  @Override
  public SelfCheck encoding(
      RowFormat rowFormat, int rows, Tuning tuning, FloatType type, boolean feedback) {
    Map<String, Consumer<Backend>> jobs =
        onSamples(
            "encode " + type,
            rowFormat,
            rows,
            FEWEST_ROWS,
            (matrices, sample) -> {
              RowSource floats = Samples.typed(type, sample.rows, sample.rowFormat.columns(), 1);
              sumColumns(matrices, floats);
              sample.encode(matrices, tuning, floats, null);
            });
    jobs.put(
        "ties" + Coder.of(rowFormat.code()).kernels(),
        onTwin(
            matrices -> {
              try (Session session = matrices.backend().open()) {
                Coder.of(rowFormat.code()).searchTies(session, tuning, 64);
              }
            }));
    if (feedback) {
      Sample sample = Sample.of(rowFormat, Math.min(rows, 2 * FEW_ROWS), FEEDBACK_ROW);
      int columns = sample.rowFormat.columns();
      jobs.put(
          "feedback" + sample.key(),
          onTwin(
              matrices ->
                  sample.encode(
                      matrices,
                      tuning,
                      Samples.gaussian(sample.rows, columns, 1),
                      Samples.moments(columns, 2))));
    }
    return new SelfCheck(jobs);
  }

  /** The encoder leaves this out for as few rows as a sample has. */
  private static void sumColumns(MatrixEngine matrices, RowSource floats) {
    try (Session session = matrices.backend().open()) {
      FloatRows shape = new Chunks(floats.rows(), floats.rows()).upload(floats, 0, session, FLOATS);
      session.sums().centre(shape, FLOATS, STATISTICS);
      session.sums().sumColumns(shape, FLOATS, STATISTICS, SUMS, CHANGES);
    }
  }

  @Override
  public SelfCheck decoding(RowFormat rowFormat, int rows) {
    return new SelfCheck(
        onSamples(
            "decode",
            rowFormat,
            rows,
            FEWEST_ROWS,
            (matrices, sample) ->
                matrices.decode(sample.coded(), 0, sample.rows, (first, values) -> {})));
  }

  @Override
  public SelfCheck product(RowFormat rowFormat, int rows, @Nullable Code other) {
    return new SelfCheck(
        onSamples(
            "multiply" + (other == null ? "" : Coder.of(other).kernels()),
            rowFormat,
            rows,
            FEW_ROWS,
            (matrices, sample) -> {
              int columns = sample.rowFormat.columns();
              try (Resident matrix = matrices.load(sample.coded())) {
                for (int usual : VECTORS) {
                  int vectors = usual > 2 && columns <= SHORT_ROW ? MANY_VECTORS : usual;
                  float[] out = new float[vectors * sample.rows];
                  if (other == null) {
                    matrix.multiply(Samples.gaussian(vectors, columns, 3), Estimator.PLAIN, out);
                  } else {
                    matrix.multiply(sample.coded(other, vectors), Estimator.PLAIN, out);
                  }
                }
              }
            }));
  }

  @Override
  public SelfCheck picking(RowFormat rowFormat, int rows) {
    return new SelfCheck(
        onSamples(
            "pick",
            rowFormat,
            rows,
            FEWEST_ROWS,
            (matrices, sample) -> {
              try (Resident matrix = matrices.load(sample.coded())) {
                int[] picked =
                    IntStream.range(0, sample.rows).map(i -> sample.rows - 1 - i).toArray();
                matrix.readRows(
                    picked, FloatBuffer.allocate(picked.length * sample.rowFormat.columns()));
              }
            }));
  }

  @Override
  public SelfCheck lookup() {
    return new SelfCheck(
        Map.of(
            "lookup",
            onTwin(
                matrices -> {
                  Code code =
                      Codes.choose(Scheme.bits(2).withLattice(Lattice.D3).withQ(3)).tuning().code();
                  CodedMatrix matrix = Samples.coded(new RowFormat(code, 40, 40, 0), 64, 4);
                  matrices.multiplyByTable(matrix, matrix, Estimator.PLAIN, new float[64 * 64]);
                })));
  }

  private static Map<String, Consumer<Backend>> onSamples(
      String work,
      RowFormat rowFormat,
      int rows,
      int longRows,
      BiConsumer<MatrixEngine, Sample> job) {
    // Java does the same work, and has not warmed up: very long rows are fewer.
    int few = Math.max(FEWEST_ROWS, Math.min(longRows, (1 << 17) / rowFormat.columns()));
    int many = Math.max(64, rowFormat.code().bandRows(SHORT_ROW)) + MORE_ROWS;
    Map<String, Consumer<Backend>> jobs = new LinkedHashMap<>();
    for (Sample sample :
        List.of(
            Sample.of(rowFormat, Math.min(rows, many), SHORT_ROW),
            Sample.of(rowFormat, few, rowFormat.columns()))) {
      jobs.put(work + sample.key(), onTwin(matrices -> job.accept(matrices, sample)));
    }
    return jobs;
  }

  private static Consumer<Backend> onTwin(Consumer<MatrixEngine> job) {
    return backend -> {
      try (MatrixEngine matrices = MatrixEngine.bare(new TwinBackend(backend))) {
        job.accept(matrices);
      } catch (LatqException e) {
        // The twin's codec cannot fall back, but the caller's may.
        throw e.getCause() instanceof DeviceException failure ? failure : e;
      }
    };
  }
}
