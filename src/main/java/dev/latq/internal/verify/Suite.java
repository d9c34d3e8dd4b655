package dev.latq.internal.verify;

import dev.latq.Estimator;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.calibration.DenseCheck;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.family.Family;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.checks.ModelChecks;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** The cases of {@code latq verify}. */
public final class Suite {
  private static final Scheme DEFAULT = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Scheme PUBLISHED =
      DEFAULT.withLattice(Lattice.D3).withQ(6).withFirstFit(true);

  private final boolean small;
  private final List<Case> cases = new ArrayList<>();

  private Suite(boolean small) {
    this.small = small;
  }

  /**
   * All cases, the simplest first.
   *
   * @param small keeps the sizes to what a simulator can run
   */
  public static List<Case> cases(boolean small) {
    Suite suite = new Suite(small);
    suite.addRows();
    for (Family family : Families.ALL) {
      family.specimens(small).forEach(suite::addSpecimen);
    }
    suite.addProducts();
    suite.addModel();
    return suite.cases;
  }

  private void add(String name, boolean core, Consumer<MatrixEngine> job) {
    cases.add(new Case(name, core, job));
  }

  private void addRows() {
    int[] lengths =
        small
            ? new int[] {1, 2, 3, 16, 37}
            : new int[] {
              1, 2, 3, 7, 15, 16, 17, 33, 128, 172, 255, 257, 512, 1600, 4096, 11008, 32768
            };
    for (int columns : lengths) {
      add(
          "rows of " + columns,
          true,
          matrices -> whole(matrices, AwkwardRows.mixed(13, columns, 1), DEFAULT, 1, 12));
    }
    for (FloatType type : List.of(FloatType.BF16, FloatType.F16)) {
      add(
          type + " input",
          true,
          matrices -> whole(matrices, AwkwardRows.halves(type, small ? 3 : 64, 50, 2), DEFAULT));
    }
    add(
        "column scales",
        true,
        matrices ->
            whole(matrices, AwkwardRows.unevenColumns(65, small ? 20 : 300, 3), DEFAULT, 1));
    add("NaN and infinity", true, Suite::nonFinite);
    add("memory scan", true, Samples::scan);
    if (small) {
      add(
          "a row of several tiles",
          true,
          matrices -> matrices.encode(Samples.gaussian(1, 8192, 4), DEFAULT, null));
      add(
          "a vector of several work-groups",
          true,
          matrices -> whole(matrices, Samples.gaussian(1, 1030, 4), DEFAULT, 2));
    } else {
      add(
          "column sums of extreme rows",
          true,
          matrices -> whole(matrices, AwkwardRows.mixed(4100, 21, 4), DEFAULT));
      add("sums beyond 32 bits", false, Suite::longRows);
    }
  }

  private void addSpecimen(Family.Specimen specimen) {
    Scheme scheme = specimen.scheme();
    if (specimen.rows() == 0) {
      addCode(scheme, specimen.core());
    } else {
      add(
          scheme + ": " + specimen.rows() + " x " + specimen.columns(),
          specimen.core(),
          matrices ->
              whole(
                  matrices,
                  AwkwardRows.mixed(specimen.rows(), specimen.columns(), 1),
                  scheme,
                  1,
                  12));
    }
  }

  private void addCode(Scheme scheme, boolean core) {
    int rows = small ? 5 : 77;
    int columns = small ? 75 : 1100;
    int[] batches = small ? new int[] {1, 2, 9} : new int[] {1, 2, 5, 9, 200};
    add(
        scheme + ": all stages",
        core,
        matrices -> whole(matrices, AwkwardRows.mixed(rows, columns, 5), scheme, batches));
    add(scheme + ": ties", core, matrices -> ties(matrices, scheme));
    if (core || Families.choose(scheme).tuning().code().groupSize() > 16) {
      int length = small ? 50 : 200;
      RowSource moments = Samples.moments(length, 6);
      add(
          scheme + ": error feedback",
          core,
          matrices -> matrices.encode(Samples.gaussian(rows, length, 7), scheme, moments));
    }
  }

  private void addProducts() {
    add("matrices that share an input", true, this::together);
    add("code by code", true, matrices -> twoSided(matrices, DEFAULT, DEFAULT, false));
    add(
        "code by a wider code",
        true,
        matrices -> twoSided(matrices, DEFAULT, PUBLISHED.withDither(7), false));
    add(
        "code by a sketch",
        false,
        matrices -> twoSided(matrices, PUBLISHED.withDither(7), Scheme.bits(0.5), false));
    add(
        "lookup table",
        true,
        matrices -> twoSided(matrices, PUBLISHED.withDither(7), PUBLISHED.withDither(8), true));
  }

  /** Heads that are filled up, whose transform has several parts, and the widest. */
  private void addModel() {
    add(new DenseCheck(), true);
    add(ModelChecks.rows(small ? 70 : 1100), true);
    addFeeding(DEFAULT, 9, true);
    Families.ALL.forEach(family -> addFeeding(family.specimens(small).get(0).scheme(), 1, true));
    if (!small) {
      addFeeding(Scheme.bits(8), 1, false);
      addFeeding(PUBLISHED.withDither(7), 1, false);
    }
    add(ModelChecks.attention(64, 8, small ? 66 : 530), true);
    add(ModelChecks.attention(24, 4, small ? 3 : 530), true);
    add(ModelChecks.floatMatrix(FloatType.F16), true);
    if (!small) {
      add(ModelChecks.attention(80, 8, 400), false);
      add(ModelChecks.attention(256, 4, 70), false);
      add(ModelChecks.floatMatrix(FloatType.BF16), false);
      add(ModelChecks.floatMatrix(FloatType.F32), false);
    }
  }

  private void addFeeding(Scheme scheme, int tokens, boolean core) {
    Check check = ModelChecks.feeding(MatrixEngine.rowFormat(scheme, small ? 40 : 1100), tokens);
    add(scheme + ": feeding " + tokens, core, matrices -> check.run(matrices.device()));
  }

  private void add(Check check, boolean core) {
    add(check.key(), core, matrices -> check.run(matrices.device()));
  }

  private static void whole(
      MatrixEngine matrices, RowSource source, Scheme scheme, int... batches) {
    CodedMatrix matrix = matrices.encode(source, scheme, null);
    matrices.decode(matrix, 0, source.rows(), (first, values) -> {});
    matrices.decode(matrix, source.rows() / 2, 1, (first, values) -> {});
    try (Resident resident = matrices.load(matrix)) {
      for (int vectors : batches) {
        RowSource floats = AwkwardRows.mixed(vectors, source.columns(), 8);
        resident.multiply(floats, Estimator.UNBIASED, new float[vectors * source.rows()]);
      }
      int[] rows = {source.rows() - 1, 0, source.rows() / 2};
      resident.readRows(rows, FloatBuffer.allocate(rows.length * source.columns()));
    }
  }

  /** The usual code of each family, and one that takes shorts, in launches of two and of three. */
  private void together(MatrixEngine matrices) {
    List<Scheme> schemes = new ArrayList<>(List.of(DEFAULT, PUBLISHED.withDither(7)));
    Families.ALL.forEach(family -> schemes.add(family.specimens(small).get(0).scheme()));
    for (int columns : small ? new int[] {40} : new int[] {40, 1100}) {
      List<CodedMatrix> coded = new ArrayList<>();
      for (Scheme scheme : schemes) {
        coded.add(
            matrices.encode(
                AwkwardRows.unevenColumns(small ? 5 : 65 + coded.size(), columns, 3),
                scheme,
                null));
      }
      for (int vectors : small ? new int[] {1, 9} : new int[] {1, 2, 9}) {
        Samples.multiplyTogether(matrices, coded, AwkwardRows.mixed(vectors, columns, 8));
        Samples.multiplyTogether(
            matrices, List.of(coded.get(0), coded.get(2)), AwkwardRows.mixed(vectors, columns, 8));
      }
    }
  }

  private void twoSided(MatrixEngine matrices, Scheme left, Scheme right, boolean table) {
    int rows = small ? 17 : 63;
    int columns = small ? 50 : 700;
    CodedMatrix a = matrices.encode(AwkwardRows.mixed(rows, columns, 9), left, null);
    for (int vectors : new int[] {1, small ? 9 : 35}) {
      CodedMatrix b = matrices.encode(AwkwardRows.mixed(vectors, columns, 10), right, null);
      float[] out = new float[rows * vectors];
      if (table) {
        matrices.multiplyByTable(a, b, Estimator.MMSE, out);
      } else {
        try (Resident resident = matrices.load(a)) {
          resident.multiply(b, Estimator.MMSE, out);
        }
      }
    }
  }

  /** A row times itself, at the greatest length: no dot product is larger. */
  private static void longRows(MatrixEngine matrices) {
    RowSource rows = Samples.gaussian(3, 1 << 20, 11);
    CodedMatrix matrix = matrices.encode(rows, DEFAULT, null);
    matrices.decode(matrix, 0, 1, (first, values) -> {});
    try (Resident resident = matrices.load(matrix)) {
      resident.multiply(rows, Estimator.PLAIN, new float[9]);
      resident.multiply(
          matrices.encode(rows, DEFAULT.withDither(1), null), Estimator.PLAIN, new float[9]);
    }
  }

  private static void nonFinite(MatrixEngine matrices) {
    for (float bad : new float[] {Float.NaN, Float.NEGATIVE_INFINITY}) {
      float[] values = Samples.gaussian(2 * 20, 12);
      try (Resident resident =
          matrices.load(matrices.encode(RowSource.of(values, 2, 20), DEFAULT, null))) {
        values[39] = bad;
        RowSource rows = RowSource.of(values, 2, 20);
        expectRefusal(() -> matrices.encode(rows, DEFAULT, null));
        expectRefusal(() -> resident.multiply(rows, Estimator.PLAIN, new float[4]));
      }
    }
  }

  private static void expectRefusal(Runnable job) {
    try {
      job.run();
    } catch (NonFiniteException expected) {
      return;
    }
    throw new DeviceException("a value that is not finite went unnoticed");
  }

  private void ties(MatrixEngine matrices, Scheme scheme) {
    try (Stream stream = matrices.device().open()) {
      Tuning tuning = Families.choose(scheme).tuning();
      // The count is of groups or of a band's rows, and a row costs a simulator far more.
      int count = !small ? 600 : tuning.code().bandRows(1) > 1 ? 2 : 12;
      Families.operations(tuning.code()).searchTies(stream, tuning, count, true);
    }
  }
}
