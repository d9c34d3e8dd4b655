package dev.latq;

import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static dev.latq.testing.Numbers.relativeError;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.latq.testing.Devices;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EstimatorTest {
  private static final Engine JAVA = Devices.JAVA;
  private static final int ROWS = 16;
  private static final int COLUMNS = 512;
  private static final int SEEDS = 200;

  /** Rows of squared norm 1 that are orthogonal, and have no mean. */
  private static Matrix orthonormal() {
    float[] values = gaussian(ROWS, COLUMNS, 1).values();
    for (int row = 0; row < ROWS; row++) {
      int start = row * COLUMNS;
      double mean =
          IntStream.range(0, COLUMNS).mapToDouble(j -> values[start + j]).average().orElseThrow();
      for (int j = 0; j < COLUMNS; j++) {
        values[start + j] -= (float) mean;
      }
      for (int other = 0; other <= start; other += COLUMNS) {
        int from = other;
        double dot =
            IntStream.range(0, COLUMNS)
                .mapToDouble(j -> values[start + j] * values[from + j])
                .sum();
        for (int j = 0; j < COLUMNS; j++) {
          values[start + j] =
              (float)
                  (other == start
                      ? values[start + j] / Math.sqrt(dot)
                      : values[start + j] - dot * values[from + j]);
        }
      }
    }
    return Matrix.of(ROWS, COLUMNS, values);
  }

  /**
   * Two encodings of one matrix, averaged over their dithers; a sketch also needs fresh rotations.
   */
  @ParameterizedTest
  @CsvSource({
    "E8,2.125,2.125,false",
    "E8,4.125,3.125,false",
    "D3,3,3,false",
    "D4,3.125,3.125,false",
    "E8,0.5,1,true"
  })
  void theUnbiasedEstimatorIsUnbiased(
      Lattice lattice, double leftBits, double rightBits, boolean rotate) {
    Matrix a = orthonormal();
    double[] twoSided = new double[ROWS * ROWS];
    double[] squares = new double[ROWS * ROWS];
    double oneSided = 0;
    double plain = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
      Scheme scheme = Scheme.bits(leftBits).withLattice(lattice).withSeed(rotate ? seed : 0);
      QuantizedMatrix left = JAVA.quantize(a, scheme.withDither(2L * seed));
      QuantizedMatrix right =
          JAVA.quantize(a, scheme.withBits(rightBits).withDither(2L * seed + 1));
      float[] out = product(JAVA, left, right, Estimator.UNBIASED);
      for (int i = 0; i < out.length; i++) {
        twoSided[i] += out[i] / SEEDS;
        squares[i] += out[i] * out[i] / SEEDS;
      }
      oneSided += diagonal(product(JAVA, left, a, Estimator.UNBIASED)) / SEEDS;
      plain += diagonal(product(JAVA, left, right, Estimator.PLAIN)) / SEEDS;
    }
    double same =
        IntStream.range(0, ROWS).mapToDouble(i -> twoSided[i * ROWS + i]).average().orElseThrow();
    double shrinkage = 1 - plain;
    assertThat(shrinkage).as("what there is to undo").isGreaterThan(0.01);
    assertThat(oneSided).isCloseTo(1, within(shrinkage / 20));
    assertThat(same).isCloseTo(1, within(shrinkage / 10));
    // Between orthogonal rows, averaging leaves a small part of one estimate's squared error.
    int[] apart = IntStream.range(0, ROWS * ROWS).filter(i -> i % (ROWS + 1) != 0).toArray();
    double left = IntStream.of(apart).mapToDouble(i -> twoSided[i] * twoSided[i]).sum();
    double single = IntStream.of(apart).mapToDouble(i -> squares[i]).sum();
    assertThat(left / single).isLessThan(0.1);
  }

  private static double diagonal(float[] product) {
    return IntStream.range(0, ROWS).mapToDouble(i -> product[i * ROWS + i]).average().orElseThrow();
  }

  @ParameterizedTest
  @CsvSource({"0.5,0.5", "1.75,4.125", "2.125,2.125"})
  void leastSquaresBeatsUnbiasedOnIndependentRows(double leftBits, double rightBits) {
    Matrix a = gaussian(128, 1024, 2);
    Matrix b = gaussian(128, 1024, 3);
    QuantizedMatrix left =
        JAVA.quantize(a, Scheme.bits(leftBits).withDither(1).withColumnScales(false));
    QuantizedMatrix right =
        JAVA.quantize(b, Scheme.bits(rightBits).withDither(2).withColumnScales(false));
    float[] truth = product(a, b);
    assertThat(relativeError(product(JAVA, left, right, Estimator.MMSE), truth))
        .isLessThan(0.95 * relativeError(product(JAVA, left, right, Estimator.UNBIASED), truth));
    assertThat(relativeError(product(JAVA, left, b, Estimator.MMSE), truth))
        .isLessThan(0.95 * relativeError(product(JAVA, left, b, Estimator.UNBIASED), truth));
  }
}
