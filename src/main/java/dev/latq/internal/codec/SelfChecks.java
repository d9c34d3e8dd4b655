package dev.latq.internal.codec;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.twin.TwinBackend;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.codec.codes.Coder;
import dev.latq.internal.codec.device.Checks;
import dev.latq.internal.codec.device.SelfCheck;
import dev.latq.internal.codec.product.Resident;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.Codes;
import dev.latq.internal.matrix.RowSource;
import java.nio.FloatBuffer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Each check runs the kernels that the real job needs and no others, so it adds no build. */
final class SelfChecks implements Checks {
  private static final int ROWS = 64;
  private static final int COLUMNS = 40;

  @Override
  public SelfCheck encoding(Tuning tuning, boolean feedback) {
    return check(
        "encode " + feedback + key(tuning.code()),
        codec -> {
          try (Session session = codec.backend().open()) {
            Coder.of(tuning.code()).searchTies(session, tuning, ROWS);
          }
          codec.encode(
              Samples.gaussian(ROWS, COLUMNS, 1),
              Scheme.bits(Scheme.DEFAULT_BITS),
              new CodeChoice(tuning, 1),
              feedback ? Samples.moments(COLUMNS, 2) : null,
              rows -> {});
        });
  }

  @Override
  public SelfCheck decoding(Code code) {
    return check(
        "decode" + key(code), codec -> codec.decode(sample(code), 0, ROWS, (first, rows) -> {}));
  }

  @Override
  public SelfCheck product(Code code, @Nullable Code other) {
    return check(
        "multiply" + key(code) + (other == null ? "" : key(other)),
        codec -> {
          try (Resident matrix = codec.load(sample(code))) {
            if (other != null) {
              matrix.multiply(sample(other), Estimator.PLAIN, new float[ROWS * ROWS]);
              return;
            }
            for (int vectors : new int[] {1, 9}) {
              RowSource floats = Samples.gaussian(vectors, COLUMNS, 3);
              matrix.multiply(floats, Estimator.PLAIN, new float[vectors * ROWS]);
            }
          }
        });
  }

  @Override
  public SelfCheck picking(Code code) {
    return check(
        "pick" + key(code),
        codec -> {
          try (Resident matrix = codec.load(sample(code))) {
            int[] rows = {ROWS - 1, 0, 21, 21};
            matrix.readRows(rows, FloatBuffer.allocate(rows.length * COLUMNS));
          }
        });
  }

  @Override
  public SelfCheck lookup() {
    return check(
        "lookup",
        codec -> {
          Scheme scheme = Scheme.bits(2).withLattice(Lattice.D3).withQ(3);
          CodedMatrix matrix = sample(Codes.choose(scheme).tuning().code());
          codec.multiplyByTable(matrix, matrix, Estimator.PLAIN, new float[ROWS * ROWS]);
        });
  }

  private static CodedMatrix sample(Code code) {
    return Samples.coded(code, ROWS, COLUMNS, 4);
  }

  private static String key(Code code) {
    return Coder.of(code).kernels();
  }

  private static SelfCheck check(String key, Consumer<Codec> job) {
    return new SelfCheck(
        key,
        backend -> {
          try (Codec codec = Codec.bare(new TwinBackend(backend))) {
            job.accept(codec);
          } catch (LatqException e) {
            // The twin's codec cannot fall back, but the caller's may.
            throw e.getCause() instanceof DeviceException failure ? failure : e;
          }
        });
  }
}
