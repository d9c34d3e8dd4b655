package dev.latq.internal.codec;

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
import dev.latq.internal.codec.codes.Coder;
import dev.latq.internal.codec.device.Checks;
import dev.latq.internal.codec.device.Chunks;
import dev.latq.internal.codec.device.SelfCheck;
import dev.latq.internal.codec.product.Resident;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.Codes;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.FloatType;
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
  private record Sample(Coding coding, int rows) {
    static Sample of(Coding real, int rows, int mostColumns) {
      int columns = Math.min(real.columns(), mostColumns);
      int kept = (int) Math.max(1, (long) real.kept() * columns / real.columns());
      return new Sample(new Coding(real.code(), columns, kept, 0), rows);
    }

    /**
     * The rotation and the sums go by the length's power of two; the rest of it only ends loops.
     */
    String key() {
      int columns = coding.columns();
      return Coder.of(coding.code()).kernels()
          + " "
          + Integer.highestOneBit(rows - 1)
          + " x "
          + Integer.highestOneBit(columns)
          + " "
          + (Integer.bitCount(columns) == 1)
          + (coding.kept() > Code.INT_TOTAL_LENGTH);
    }

    CodedMatrix coded(Code code, int count) {
      return Samples.coded(new Coding(code, coding.columns(), coding.kept(), 0), count, 4);
    }

    CodedMatrix coded() {
      return coded(coding.code(), rows);
    }

    void encode(Codec codec, Tuning tuning, RowSource floats, @Nullable RowSource moments) {
      codec.encode(
          floats,
          Scheme.bits(Scheme.DEFAULT_BITS),
          Samples.choice(tuning, coding),
          moments,
          coded -> {});
    }
  }

  @Override
  public SelfCheck encoding(
      Coding coding, int rows, Tuning tuning, FloatType type, boolean feedback) {
    Map<String, Consumer<Backend>> jobs =
        onSamples(
            "encode " + type,
            coding,
            rows,
            FEWEST_ROWS,
            (codec, sample) -> {
              RowSource floats = Samples.typed(type, sample.rows, sample.coding.columns(), 1);
              sumColumns(codec, floats);
              sample.encode(codec, tuning, floats, null);
            });
    jobs.put(
        "ties" + Coder.of(coding.code()).kernels(),
        onTwin(
            codec -> {
              try (Session session = codec.backend().open()) {
                Coder.of(coding.code()).searchTies(session, tuning, 64);
              }
            }));
    if (feedback) {
      Sample sample = Sample.of(coding, Math.min(rows, 2 * FEW_ROWS), FEEDBACK_ROW);
      int columns = sample.coding.columns();
      jobs.put(
          "feedback" + sample.key(),
          onTwin(
              codec ->
                  sample.encode(
                      codec,
                      tuning,
                      Samples.gaussian(sample.rows, columns, 1),
                      Samples.moments(columns, 2))));
    }
    return new SelfCheck(jobs);
  }

  /** The encoder leaves this out for as few rows as a sample has. */
  private static void sumColumns(Codec codec, RowSource floats) {
    try (Session session = codec.backend().open()) {
      FloatRows shape = new Chunks(floats.rows(), floats.rows()).upload(floats, 0, session, FLOATS);
      session.sums().centre(shape, FLOATS, STATISTICS);
      session.sums().sumColumns(shape, FLOATS, STATISTICS, SUMS, CHANGES);
    }
  }

  @Override
  public SelfCheck decoding(Coding coding, int rows) {
    return new SelfCheck(
        onSamples(
            "decode",
            coding,
            rows,
            FEWEST_ROWS,
            (codec, sample) ->
                codec.decode(sample.coded(), 0, sample.rows, (first, values) -> {})));
  }

  @Override
  public SelfCheck product(Coding coding, int rows, @Nullable Code other) {
    return new SelfCheck(
        onSamples(
            "multiply" + (other == null ? "" : Coder.of(other).kernels()),
            coding,
            rows,
            FEW_ROWS,
            (codec, sample) -> {
              int columns = sample.coding.columns();
              try (Resident matrix = codec.load(sample.coded())) {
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
  public SelfCheck picking(Coding coding, int rows) {
    return new SelfCheck(
        onSamples(
            "pick",
            coding,
            rows,
            FEWEST_ROWS,
            (codec, sample) -> {
              try (Resident matrix = codec.load(sample.coded())) {
                int[] picked =
                    IntStream.range(0, sample.rows).map(i -> sample.rows - 1 - i).toArray();
                matrix.readRows(
                    picked, FloatBuffer.allocate(picked.length * sample.coding.columns()));
              }
            }));
  }

  @Override
  public SelfCheck lookup() {
    return new SelfCheck(
        Map.of(
            "lookup",
            onTwin(
                codec -> {
                  Code code =
                      Codes.choose(Scheme.bits(2).withLattice(Lattice.D3).withQ(3)).tuning().code();
                  CodedMatrix matrix = Samples.coded(new Coding(code, 40, 40, 0), 64, 4);
                  codec.multiplyByTable(matrix, matrix, Estimator.PLAIN, new float[64 * 64]);
                })));
  }

  private static Map<String, Consumer<Backend>> onSamples(
      String work, Coding coding, int rows, int longRows, BiConsumer<Codec, Sample> job) {
    // Java does the same work, and has not warmed up: very long rows are fewer.
    int few = Math.max(FEWEST_ROWS, Math.min(longRows, (1 << 17) / coding.columns()));
    int many = Math.max(64, coding.code().bandRows(SHORT_ROW)) + MORE_ROWS;
    Map<String, Consumer<Backend>> jobs = new LinkedHashMap<>();
    for (Sample sample :
        List.of(
            Sample.of(coding, Math.min(rows, many), SHORT_ROW),
            Sample.of(coding, few, coding.columns()))) {
      jobs.put(work + sample.key(), onTwin(codec -> job.accept(codec, sample)));
    }
    return jobs;
  }

  private static Consumer<Backend> onTwin(Consumer<Codec> job) {
    return backend -> {
      try (Codec codec = Codec.bare(new TwinBackend(backend))) {
        job.accept(codec);
      } catch (LatqException e) {
        // The twin's codec cannot fall back, but the caller's may.
        throw e.getCause() instanceof DeviceException failure ? failure : e;
      }
    };
  }
}
