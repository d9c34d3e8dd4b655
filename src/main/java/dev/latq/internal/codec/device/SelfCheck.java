package dev.latq.internal.codec.device;

import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.backend.twin.Ties;
import dev.latq.internal.backend.twin.TwinBackend;
import dev.latq.internal.codec.Codec;
import dev.latq.internal.codec.Samples;
import dev.latq.internal.codec.product.Resident;
import dev.latq.internal.lattice.CodeChoice;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A small job that a device must do exactly as Java does before it gets a real one of that kind. It
 * runs the kernels that the real job needs and no others, so it adds no build.
 *
 * @param key tells the kernels apart; a device passes each key once
 */
public record SelfCheck(String key, Consumer<Codec> job) {
  private static final int ROWS = 64;
  private static final int COLUMNS = 40;

  public static SelfCheck encoding(Search search, boolean feedback) {
    return new SelfCheck(
        "encode " + feedback + key(search.code()),
        codec -> {
          try (Stages stages = codec.backend().open()) {
            Ties.quantize(stages, search, ROWS);
          }
          codec.encode(
              Samples.gaussian(ROWS, COLUMNS, 1),
              Scheme.bits(Scheme.DEFAULT_BITS),
              new CodeChoice(search, 1),
              feedback ? Samples.moments(COLUMNS, 2) : null,
              rows -> {});
        });
  }

  public static SelfCheck decoding(VoronoiCode code) {
    return new SelfCheck(
        "decode" + key(code), codec -> codec.decode(sample(code), 0, ROWS, (first, rows) -> {}));
  }

  /** With floats, or with a second coded operand if there is one. */
  public static SelfCheck product(VoronoiCode code, @Nullable VoronoiCode other) {
    return new SelfCheck(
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

  public static SelfCheck lookup() {
    return new SelfCheck(
        "lookup",
        codec -> {
          Scheme scheme = Scheme.bits(2).withLattice(Lattice.D3).withQ(3);
          CodedMatrix matrix = sample(CodeChoice.of(scheme).search().code());
          codec.multiplyByTable(matrix, matrix, Estimator.PLAIN, new float[ROWS * ROWS]);
        });
  }

  private static CodedMatrix sample(VoronoiCode code) {
    return Samples.coded(code, ROWS, COLUMNS, 4);
  }

  /** A dither is an argument of the kernels, not part of them, so one check serves every seed. */
  private static String key(VoronoiCode code) {
    Object centre =
        code.lattice() == Lattice.E8 && code.centreJustBelowOrigin()
            ? code.centre()
            : code.shifted();
    return " " + code.lattice() + code.q() + code.multipliers() + code.groupBlocks() + centre;
  }

  /** Throws a device failure that names the first difference. */
  void run(Backend backend) {
    try (Codec codec = Codec.bare(new TwinBackend(backend))) {
      job.accept(codec);
    } catch (LatqException e) {
      // The twin's codec cannot fall back, but the caller's may.
      throw e.getCause() instanceof DeviceException failure ? failure : e;
    }
  }
}
