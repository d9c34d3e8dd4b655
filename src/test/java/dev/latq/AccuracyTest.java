package dev.latq;

import static dev.latq.testing.Numbers.decibels;
import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static dev.latq.testing.Numbers.relativeError;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.latq.testing.Devices;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Errors against the bounds. Most run in Java, which compiles nothing and has the same bits. */
class AccuracyTest {
  private static final Engine JAVA = Devices.JAVA;
  private static final Scheme DEFAULT = Scheme.bits(Scheme.DEFAULT_BITS);

  @TempDir Path folder;

  private double fileRate(QuantizedMatrix matrix) throws IOException {
    matrix.save(folder.resolve("matrix.latq"));
    return 8.0 * Files.size(folder.resolve("matrix.latq")) / matrix.rows() / matrix.columns();
  }

  private static double error(Matrix weights, Scheme scheme) {
    return relativeError(
        JAVA.dequantize(JAVA.quantize(weights, scheme)).values(), weights.values());
  }

  @ParameterizedTest
  @CsvSource({
    "E8,2.125,2.2,4096",
    "E8,3.125,2.2,4096",
    "E8,4.125,2.2,4096",
    "E8,1.75,2.6,512",
    "E8,2.1,2.6,512",
    "E8,2.4,2.6,512",
    "E8,3.6,2.6,512",
    "E8,4.5,2.6,512",
    "E8,6,2.6,512",
    "E8,7.3,2.6,512",
    "E8,8,2.6,512",
    "LEECH,3,1.4,1024"
  })
  void gaussianRowsComeNearTheBound(Lattice lattice, double bits, double gap, int rows)
      throws IOException {
    Engine engine = rows > 512 ? Devices.openCl() : JAVA;
    Matrix weights = gaussian(rows, 4096, 5);
    Scheme scheme = Scheme.bits(bits).withLattice(lattice).withColumnScales(rows == 4096);
    QuantizedMatrix coded = engine.quantize(weights, scheme);
    double rate = fileRate(coded);
    double error = relativeError(engine.dequantize(coded).values(), weights.values());
    assertThat(rate).isBetween(bits - 0.3, bits + 0.03);
    assertThat(decibels(error / Bounds.oneSided(rate))).isBetween(0.0, gap);
    assertThat(decibels(error / Bounds.expectedOneSided(scheme))).isCloseTo(0, within(0.15));
  }

  @ParameterizedTest
  @CsvSource({"2.125,2.3", "3.125,2.3", "4.125,2.3", "0.25,0.6", "0.5,0.6", "1,1.6"})
  void twoSidedProductsComeNearTheBound(double bits, double gap) {
    Scheme scheme = Scheme.bits(bits).withColumnScales(false);
    Matrix a = gaussian(256, 4096, 6);
    Matrix b = gaussian(256, 4096, 7);
    QuantizedMatrix left = JAVA.quantize(a, scheme);
    Estimator estimator = bits <= 1 ? Estimator.MMSE : Estimator.PLAIN;
    double error =
        relativeError(product(JAVA, left, JAVA.quantize(b, scheme), estimator), product(a, b));
    assertThat(error).isLessThan(1);
    assertThat(decibels(error / Bounds.twoSided(left.bitsPerWeight()))).isBetween(0.0, gap);
    assertThat(decibels(error / Bounds.expectedTwoSided(scheme))).isCloseTo(0, within(0.15));
  }

  @ParameterizedTest
  @ValueSource(doubles = {1.75, 3.125, 4.125, 4.25, 6, 8})
  void roundingTheFloatOperandCostsLittle(double bits) {
    Matrix weights = gaussian(256, 4096, 8);
    Matrix x = gaussian(64, 4096, 9);
    QuantizedMatrix coded = JAVA.quantize(weights, Scheme.bits(bits));
    float[] truth = product(weights, x);
    double unrounded = relativeError(product(JAVA.dequantize(coded), x), truth);
    double rounded = relativeError(product(JAVA, coded, x, Estimator.PLAIN), truth);
    assertThat(decibels(rounded / unrounded)).isLessThan(0.15);
  }

  @ParameterizedTest
  @ValueSource(ints = {256, 257, 511, 1000, 1600, 4544})
  void awkwardRowsDoAsWellAsGaussianOnes(int columns) {
    int rows = 200_000 / columns;
    for (Scheme scheme : new Scheme[] {DEFAULT, Scheme.bits(2.125).withColumnScales(false)}) {
      double usual = error(gaussian(rows, columns, 10), scheme);
      for (String kind :
          new String[] {
            "heavy tails", "outlier columns", "one-hot", "large means", "tiny", "huge"
          }) {
        Matrix weights = gaussian(rows, columns, 11);
        float[] values = weights.values();
        Random random = new Random(12);
        for (int i = 0; i < values.length; i++) {
          values[i] *=
              switch (kind) {
                case "heavy tails" ->
                    (float)
                        (1
                            / Math.sqrt(
                                random
                                    .doubles(3)
                                    .map(u -> Math.pow(random.nextGaussian(), 2))
                                    .sum()));
                case "outlier columns" -> i % columns == 3 || i % columns == columns - 2 ? 200 : 1;
                case "one-hot" -> i % columns == i / columns * 37 % columns ? 1 / values[i] : 0;
                case "tiny" -> 1e-39f;
                case "huge" -> 5e37f;
                default -> 1;
              };
          values[i] += kind.equals("large means") ? 10_000 : 0;
        }
        // A mean is stored exactly, so only the spread around it counts.
        double error = error(weights, scheme) * (kind.equals("large means") ? 1e8 : 1);
        assertThat(decibels(error / usual)).as(kind).isLessThan(0.5);
      }
    }
  }

  @Test
  void shortRowsAreRight() {
    for (int columns = 1; columns < 40; columns++) {
      Matrix weights = gaussian(300, columns, columns);
      Matrix x = gaussian(5, columns, 99);
      QuantizedMatrix coded = JAVA.quantize(weights, DEFAULT);
      Matrix decoded = JAVA.dequantize(coded);
      assertThat(relativeError(decoded.values(), weights.values())).isLessThan(0.006);
      assertThat(relativeError(product(JAVA, coded, x, Estimator.PLAIN), product(decoded, x)))
          .isLessThan(1e-4);
    }
  }

  @ParameterizedTest
  @ValueSource(floats = {0, 1, -0.1f, Float.MIN_VALUE, 1e-40f, Float.MIN_NORMAL, -Float.MAX_VALUE})
  void constantRowsComeBackAsTheyWere(float constant) {
    Matrix weights = gaussian(70, 100, 13);
    Arrays.fill(weights.values(), 100, 200, constant);
    for (double bits : new double[] {0.5, 2.125, 4.125}) {
      QuantizedMatrix coded = JAVA.quantize(weights, Scheme.bits(bits));
      assertThat(JAVA.dequantize(coded, 1, 1).values()).containsOnly(constant);
    }
  }

  @Test
  void aProductIsFiniteWhereItsOperandsAreAtOppositeEnds() {
    Matrix weights = gaussian(8, 512, 14);
    Matrix x = gaussian(8, 512, 15);
    for (int i = 0; i < 8 * 512; i++) {
      weights.values()[i] *= 5e37f;
      x.values()[i] *= 1e-39f;
    }
    float[] found = product(JAVA, JAVA.quantize(weights, DEFAULT), x, Estimator.PLAIN);
    assertThat(relativeError(found, product(weights, x))).isLessThan(0.01);
  }

  @ParameterizedTest
  @CsvSource({"4.125,true,0", "4.125,false,5", "6,false,0", "0.5,false,0"})
  void anyTwoCodedOperandsGiveTheProductOfTheirDecodedRows(double bits, boolean scaled, long seed) {
    Matrix a = gaussian(70, 300, 16);
    Matrix b = gaussian(64, 300, 17);
    for (int i = 0; i < b.values().length; i++) {
      b.values()[i] = b.values()[i] * (1 + i % 300 % 7) + 3;
    }
    QuantizedMatrix left = JAVA.quantize(a, DEFAULT.withColumnScales(false));
    QuantizedMatrix right =
        JAVA.quantize(
            b, Scheme.bits(bits).withLattice(Lattice.D4).withColumnScales(scaled).withSeed(seed));
    float[] decoded = product(JAVA.dequantize(left), JAVA.dequantize(right));
    assertThat(relativeError(product(JAVA, left, right, Estimator.PLAIN), decoded))
        .isLessThan(2e-4);
  }

  @Test
  void aTableProductIsTheExactOneButForItsRounding() {
    Scheme scheme = DEFAULT.withLattice(Lattice.D4).withQ(4).withColumnScales(false);
    QuantizedMatrix a = JAVA.quantize(gaussian(40, 500, 18), scheme.withDither(1));
    QuantizedMatrix b = JAVA.quantize(gaussian(30, 500, 19), scheme.withDither(2));
    float[] out = new float[40 * 30];
    JAVA.multiplyByTable(a, b, out, Estimator.MMSE);
    assertThat(relativeError(out, product(JAVA, a, b, Estimator.MMSE))).isBetween(1e-6, 1e-3);
  }

  @Test
  void boundsHaveTheirPublishedValues() {
    assertThat(Bounds.criticalRate()).isCloseTo(0.906, within(0.001));
    assertThat(Bounds.twoSided(3.015)).isCloseTo(0.0304, within(0.0001));
    assertThat(Bounds.twoSided(0)).isEqualTo(1);
    assertThat(Bounds.twoSided(Bounds.criticalRate() / 2))
        .isCloseTo((1 + Bounds.twoSided(Bounds.criticalRate())) / 2, within(1e-12));
    assertThat(Bounds.oneSidedEntry(1, Estimator.UNBIASED, 9, 6)).isCloseTo(2, within(1e-12));
    assertThat(Bounds.twoSidedEntry(1, Estimator.UNBIASED, 9, 9)).isCloseTo(7, within(1e-12));
    // A Gaussian entry's square is its energy on average, which gives the bounds themselves.
    assertThat(Bounds.oneSidedEntry(2, Estimator.MMSE, 1, 1))
        .isCloseTo(Bounds.oneSided(2), within(1e-12));
    assertThat(Bounds.twoSidedEntry(2, Estimator.MMSE, 1, 1))
        .isCloseTo(Bounds.twoSided(2), within(1e-12));
  }
}
