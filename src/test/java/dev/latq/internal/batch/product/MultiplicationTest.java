package dev.latq.internal.batch.product;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Estimator;
import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.batch.plan.QuantizeOptions;
import dev.latq.internal.batch.restore.Dequantization;
import dev.latq.internal.batch.run.Quantization;
import dev.latq.internal.engine.MatrixEngine;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MultiplicationTest {
  private static final MatrixEngine MATRICES = MatrixEngine.open("cpu");
  private static final Progress.Listener SILENT = (item, done, total) -> true;
  private static final int COLUMNS = 100;

  private enum Kind {
    FLOAT,
    CODED,
    UNSCALED,
    SMALL,
    TRANSPOSED,
    TRELLIS
  }

  @TempDir Path folder;

  @AfterAll
  static void closeEngine() {
    MATRICES.close();
  }

  /** Makes an operand, and leaves the floats that it stands for in NAME.npy. */
  private Path operand(String name, int rows, Kind kind) throws IOException {
    Path floats = new Weights().add(name, rows, COLUMNS).save(folder.resolve(name + ".npy"));
    if (kind == Kind.FLOAT) {
      return floats;
    }
    Path coded = folder.resolve(name + ".latq");
    QuantizeOptions options = new QuantizeOptions(floats, coded);
    Scheme scheme = Scheme.bits(4.125).withColumnScales(kind == Kind.CODED);
    options.scheme(kind == Kind.SMALL ? scheme.withLattice(Lattice.D3).withQ(4) : scheme);
    if (kind == Kind.TRELLIS) {
      options.scheme(Scheme.bits(2).withLattice(Lattice.TRELLIS));
    }
    if (kind == Kind.TRANSPOSED) {
      options.transpose("*");
    }
    Quantization.run(options, () -> MATRICES, SILENT);
    Dequantization.run(coded, floats, null, true, () -> MATRICES, SILENT);
    return coded;
  }

  @ParameterizedTest
  @CsvSource({
    "FLOAT, FLOAT, false, 1e-13",
    "CODED, FLOAT, false, 3e-4",
    "FLOAT, CODED, false, 3e-4",
    "CODED, CODED, false, 3e-4",
    "UNSCALED, UNSCALED, false, 3e-4",
    "TRANSPOSED, FLOAT, false, 1e-13",
    "CODED, TRANSPOSED, false, 3e-4",
    "TRELLIS, FLOAT, false, 3e-4",
    "CODED, TRELLIS, false, 3e-4",
    "SMALL, SMALL, true, 1e-2"
  })
  void multipliesTheDecodedRowsWhateverTheTiling(
      Kind kindA, Kind kindB, boolean table, double error) throws IOException {
    // The trellis can only be cut between its bands of 1024 rows.
    int rowsA = kindA == Kind.TRELLIS ? 1100 : 70;
    int rowsB = 45;
    Path result = folder.resolve("c.npy");
    Multiplication job =
        new Multiplication(
            operand("a", rowsA, kindA),
            operand("b", rowsB, kindB),
            result,
            null,
            Estimator.PLAIN,
            table,
            true);
    float[] a = Weights.read(folder.resolve("a.npy"), "array");
    float[] b = Weights.read(folder.resolve("b.npy"), "array");
    float[] expected = new float[rowsA * rowsB];
    for (int i = 0; i < expected.length; i++) {
      double sum = 0;
      for (int j = 0; j < COLUMNS; j++) {
        sum += (double) a[i / rowsB * COLUMNS + j] * b[i % rowsB * COLUMNS + j];
      }
      expected[i] = (float) sum;
    }

    job.run(() -> MATRICES, SILENT);
    float[] whole = Weights.read(result, "array");
    assertThat(Weights.describe(result)).containsExactly("'array' F32 [" + rowsA + ", 45]");
    assertThat(Weights.relativeError(whole, expected)).isLessThan(error);
    job.run(() -> MATRICES, SILENT, 4096);
    assertThat(Weights.read(result, "array")).isEqualTo(whole);
  }
}
