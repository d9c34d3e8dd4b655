package dev.latq.internal.measure;

import dev.latq.Engine;
import dev.latq.Estimator;
import dev.latq.LatqException;
import dev.latq.LoadedMatrix;
import dev.latq.Matrix;
import dev.latq.QuantizedMatrix;
import dev.latq.Scheme;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.Resident;
import dev.latq.internal.engine.Samples;
import dev.latq.internal.engine.SelfChecks;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.MemoryMatrix;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.rows.Scan;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Times the public API, floats in and floats out, and checks each product against Java. */
public record Benchmark(
    String device,
    int rows,
    int columns,
    double fileBitsPerWeight,
    double residentBitsPerWeight,
    double encodeWeightsPerSecond,
    double bandwidthBytesPerSecond,
    List<Product> products,
    @Nullable Split encodeSplit) {
  /** The JIT needs more than a second for the Java path, whose threads take all the cores. */
  private static final double WARM_UP_SECONDS = 1.5;

  private static final double SECONDS = 0.8;
  private static final int CHECKED_ROWS = 48;
  private static final int WARM_UP_ROWS = 4096;

  /** Far more than a cache holds. */
  private static final int SCAN_BYTES = 1 << 28;

  /** The median time of one call. Java has no split. */
  public record Product(
      int vectors,
      boolean twoSided,
      double seconds,
      double multiplyAddsPerSecond,
      @Nullable Split split) {}

  /** With {@code twoSided}, each batch is timed as floats and then as a quantized matrix. */
  public static Benchmark run(
      String device,
      Scheme scheme,
      int rows,
      int columns,
      List<Integer> batches,
      boolean twoSided) {
    double bandwidth;
    try (MatrixEngine matrices = MatrixEngine.open(device)) {
      bandwidth = bandwidth(matrices);
    }
    try (Engine engine = Engine.open(device);
        MatrixEngine java = MatrixEngine.bare(JavaDevice.reference())) {
      Matrix weights = weights(rows, columns);
      // The first call compiles kernels, for which a part of a large matrix will do.
      QuantizedMatrix[] coded = {
        engine.quantize(weights(Math.min(rows, WARM_UP_ROWS), columns), scheme)
      };
      double encoding = median(() -> coded[0] = engine.quantize(weights, scheme), 0, 1);
      int band = MatrixEngine.rowFormat(scheme, columns).bandRows();
      int first = Math.max(0, rows - CHECKED_ROWS) / band * band;
      List<Product> products = new ArrayList<>();
      CodedMatrix matrix = stored(coded[0]);
      try (LoadedMatrix layer = engine.load(coded[0]);
          Resident reference =
              java.load(matrix, first, rows - first, reader -> reader.accept(matrix));
          Profile profile = Profile.of(engine)) {
        for (int vectors : batches) {
          float[] x = Samples.gaussian(vectors * columns, 2);
          float[] out = new float[vectors * rows];
          float[] expected = new float[vectors * (rows - first)];
          double work = (double) vectors * rows * columns;
          double seconds = median(() -> layer.multiply(x, out), WARM_UP_SECONDS, 5);
          RowSource floats = RowSource.of(x, vectors, columns);
          reference.multiply(floats, Estimator.PLAIN, expected);
          check(out, expected, vectors);
          Split split =
              profile == null
                  ? null
                  : profile.product(
                      matrix, loaded -> loaded.multiply(floats, Estimator.PLAIN, out));
          products.add(new Product(vectors, false, seconds, work / seconds, split));
          if (twoSided) {
            QuantizedMatrix other =
                engine.quantize(Matrix.of(vectors, columns, x), scheme.withColumnScales(false));
            seconds = median(() -> layer.multiply(other, out, Estimator.PLAIN), WARM_UP_SECONDS, 5);
            CodedMatrix operand = stored(other);
            reference.multiply(operand, Estimator.PLAIN, expected);
            check(out, expected, vectors);
            split =
                profile == null
                    ? null
                    : profile.product(
                        matrix, loaded -> loaded.multiply(operand, Estimator.PLAIN, out));
            products.add(new Product(vectors, true, seconds, work / seconds, split));
          }
        }
        double count = (double) rows * columns;
        return new Benchmark(
            engine.device(),
            rows,
            columns,
            coded[0].bitsPerWeight(),
            8 * layer.residentBytes() / count,
            count / encoding,
            bandwidth,
            products,
            profile == null
                ? null
                : profile.encoding(RowSource.of(weights.values(), rows, columns), scheme));
      }
    }
  }

  /** Gaussian; a large matrix repeats a stretch whose length no row length divides. */
  private static Matrix weights(int rows, int columns) {
    float[] values = new float[rows * columns];
    float[] stretch = Samples.gaussian(Math.min(values.length, 4_194_301), 1);
    for (int done = 0;
        done < values.length;
        done += Math.min(stretch.length, values.length - done)) {
      System.arraycopy(stretch, 0, values, done, Math.min(stretch.length, values.length - done));
    }
    return Matrix.of(rows, columns, values);
  }

  /** The matrix as a file gives it back. */
  private static CodedMatrix stored(QuantizedMatrix matrix) {
    try (TemporaryFile temporary = TemporaryFile.create()) {
      matrix.save(temporary.path());
      try (LatqFile file = LatqFile.open(temporary.path())) {
        return MemoryMatrix.copyOf(file.matrix(file.names().get(0)));
      }
    }
  }

  private static void check(float[] out, float[] expected, int vectors) {
    int rows = out.length / vectors;
    int checked = expected.length / vectors;
    for (int end = 1; end <= vectors; end++) {
      if (!Arrays.equals(
          out, end * rows - checked, end * rows, expected, (end - 1) * checked, end * checked)) {
        throw new LatqException(
            "a timed product differs from Java's; 'latq verify' finds the stage");
      }
    }
  }

  private static double bandwidth(MatrixEngine matrices) {
    return matrices
        .dispatcher()
        .call(SelfChecks.scanning(), device -> device.run(Benchmark::bandwidth));
  }

  private static double bandwidth(Stream stream) {
    int rows = (int) Math.min(SCAN_BYTES, stream.device().maxBufferBytes()) / 4 / Scan.WORDS;
    byte[] row = new byte[4 * Scan.WORDS];
    Arrays.fill(row, (byte) 1);
    try (Scratch scratch = stream.scratch()) {
      Scan scan =
          new Scan(
              scratch.take(ElementType.INT, rows, Scan.WORDS),
              scratch.take(ElementType.LONG, rows, 1));
      stream.write(
          scan.words(),
          into -> {
            while (into.hasRemaining()) {
              into.put(row);
            }
          });
      Runnable call =
          () -> {
            stream.add(scan);
            stream.read(scan.sums());
          };
      return scan.words().spanBytes() / median(call, 0.1, 5);
    }
  }

  private static double median(Runnable call, double warmUpSeconds, int leastCalls) {
    if (warmUpSeconds > 0) {
      // The first call may compile kernels, so it does not count toward warming up.
      call.run();
      times(call, warmUpSeconds, 1);
    }
    List<Double> times = times(call, SECONDS, leastCalls);
    Collections.sort(times);
    return times.get(times.size() / 2);
  }

  private static List<Double> times(Runnable call, double seconds, int leastCalls) {
    List<Double> times = new ArrayList<>();
    for (double total = 0; total < seconds || times.size() < leastCalls; ) {
      long start = System.nanoTime();
      call.run();
      double time = (System.nanoTime() - start) * 1e-9;
      times.add(time);
      total += time;
    }
    return times;
  }
}
