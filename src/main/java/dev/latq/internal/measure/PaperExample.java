package dev.latq.internal.measure;

import dev.latq.Bounds;
import dev.latq.Estimator;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.LatqFiles;
import dev.latq.internal.format.container.Section;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.MemoryMatrix;
import dev.latq.internal.matrix.RowSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.ObjIntConsumer;

/**
 * The example of Ordentlich and Polyanskiy: two Gaussian matrices, D3, q = 6, nine scales. An error
 * is the squared error of the product over n^3.
 *
 * @param rate the bits per entry of the digits and entropy-coded indices that the files hold
 * @param fileRate the same for the whole files, with row scales, means and header
 * @param error with the published table of whole numbers
 * @param exactError with exact integer products
 * @param others latq's own codes at no more bits, on a corner of the product
 */
public record PaperExample(
    int size,
    double rate,
    double fileRate,
    double error,
    double exactError,
    double scalarError,
    double bound,
    double tableSeconds,
    double exactSeconds,
    List<Other> others,
    Histogram histogram,
    Histogram scalarHistogram) {
  /** How many steps {@link #run} announces. */
  public static final int STEPS = 5;

  private static final Scheme PUBLISHED =
      Scheme.bits(Scheme.DEFAULT_BITS)
          .withLattice(Lattice.D3)
          .withQ(6)
          .withFirstFit(true)
          .withColumnScales(false);

  /** A million entries give an error to a fraction of a percent. */
  private static final int CORNER = 1024;

  /** Another lattice, with the rate of its digits and indices. */
  public record Other(String lattice, double rate, double error) {}

  /** The share of entries whose error over sqrt(n) falls in each bin; the outer bins are open. */
  public record Histogram(double from, double binWidth, List<Double> shares) {
    private static final int BINS = 21;
    private static final double WIDTH = 0.125;

    static Histogram of(float[] product, float[] truth, int columns) {
      long[] counts = new long[BINS];
      double perBin = 1 / (WIDTH * Math.sqrt(columns));
      for (int i = 0; i < truth.length; i++) {
        counts[
            (int) Math.max(0, Math.min(BINS - 1, (product[i] - truth[i]) * perBin + BINS / 2.0))]++;
      }
      List<Double> shares = new ArrayList<>();
      for (long count : counts) {
        shares.add((double) count / truth.length);
      }
      return new Histogram(-WIDTH * BINS / 2, WIDTH, shares);
    }
  }

  private record Stored(CodedMatrix matrix, long codeBytes, long fileBytes) {}

  public static PaperExample run(MatrixEngine matrices, int n, ObjIntConsumer<String> listener) {
    listener.accept("coding", 0);
    float[] a = Samples.gaussian(n * n, 1);
    float[] b = Samples.gaussian(n * n, 2);
    Stored left =
        throughFile(matrices.encode(RowSource.of(a, n, n), PUBLISHED.withDither(1), null));
    Stored right =
        throughFile(matrices.encode(RowSource.of(b, n, n), PUBLISHED.withDither(2), null));
    double rate = 4.0 * (left.codeBytes + right.codeBytes) / n / n;

    listener.accept("float product", 1);
    float[] truth = FloatProduct.of(a, b, n, n);
    listener.accept("table product", 2);
    float[] product = new float[n * n];
    long start = System.nanoTime();
    matrices.multiplyByPublishedTable(left.matrix, right.matrix, product);
    double tableSeconds = (System.nanoTime() - start) * 1e-9;
    double error = error(product, truth, n);
    Histogram histogram = Histogram.of(product, truth, n);
    start = System.nanoTime();
    multiply(matrices, left.matrix, right.matrix, product);
    double exactSeconds = (System.nanoTime() - start) * 1e-9;

    listener.accept("other lattices", 3);
    int corner = Math.min(n, CORNER);
    float[] cornerTruth = FloatProduct.of(a, b, corner, n);
    List<Other> others = new ArrayList<>();
    for (Lattice lattice : List.of(Lattice.E8, Lattice.LEECH)) {
      Scheme scheme = Scheme.bits(Math.min(8, rate)).withLattice(lattice).withColumnScales(false);
      Stored rows = throughFile(matrices.encode(RowSource.of(a, corner, n), scheme, null));
      float[] out = new float[corner * corner];
      multiply(
          matrices, rows.matrix, matrices.encode(RowSource.of(b, corner, n), scheme, null), out);
      String name = lattice.name().toLowerCase(Locale.ROOT);
      others.add(new Other(name, 8.0 * rows.codeBytes / corner / n, error(out, cornerTruth, n)));
    }

    listener.accept("scalar baseline", 4);
    float[] scalar = FloatProduct.of(roundToNineLevels(a, n), roundToNineLevels(b, n), n, n);
    return new PaperExample(
        n,
        rate,
        4.0 * (left.fileBytes + right.fileBytes) / n / n,
        error,
        error(product, truth, n),
        error(scalar, truth, n),
        Bounds.twoSided(rate),
        tableSeconds,
        exactSeconds,
        others,
        histogram,
        Histogram.of(scalar, truth, n));
  }

  private static Stored throughFile(CodedMatrix matrix) {
    try (TemporaryFile temporary = TemporaryFile.create()) {
      LatqFiles.save(temporary.path(), "matrix", matrix, true);
      try (LatqFile file = LatqFile.open(temporary.path())) {
        StoredTensor stored = file.tensor("matrix");
        return new Stored(
            MemoryMatrix.copyOf(file.matrix("matrix")),
            stored.bytes(Section.DIGITS) + stored.bytes(Section.INDICES),
            temporary.path().toFile().length());
      }
    }
  }

  private static void multiply(MatrixEngine matrices, CodedMatrix a, CodedMatrix b, float[] out) {
    try (Resident resident = matrices.load(a)) {
      resident.multiply(b, Estimator.PLAIN, out);
    }
  }

  /** The baseline, in place: round(4 a / max|a|) / 4, times max|a|, per row. */
  private static float[] roundToNineLevels(float[] values, int columns) {
    for (int first = 0; first < values.length; first += columns) {
      float largest = 0;
      for (int i = first; i < first + columns; i++) {
        largest = Math.max(largest, Math.abs(values[i]));
      }
      for (int i = first; i < first + columns; i++) {
        values[i] = (float) Math.rint(4 * values[i] / largest) / 4 * largest;
      }
    }
    return values;
  }

  private static double error(float[] product, float[] truth, int columns) {
    double sum = 0;
    for (int i = 0; i < truth.length; i++) {
      double difference = product[i] - truth[i];
      sum += difference * difference;
    }
    return sum / truth.length / columns;
  }
}
