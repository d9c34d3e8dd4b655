package dev.latq;

import static dev.latq.testing.Numbers.decibels;
import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static dev.latq.testing.Numbers.relativeError;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.latq.internal.engine.Samples;
import dev.latq.testing.Devices;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class TrellisTest {
  private static final Matrix SQUARE = gaussian(4096, 4096, 1);

  @TempDir Path folder;

  private static Scheme trellis(double bits) {
    return Scheme.bits(bits).withLattice(Lattice.TRELLIS);
  }

  /** Against the bound at the asked rate. */
  private static double gap(Matrix weights, Scheme scheme) {
    Matrix restored = Devices.openCl().dequantize(Devices.openCl().quantize(weights, scheme));
    return decibels(
        relativeError(restored.values(), weights.values()) / Bounds.oneSided(scheme.bits()));
  }

  @ParameterizedTest
  @CsvSource({
    "1, 256, 0.8",
    "1.75, 256, 0.95",
    "2, 256, 0.8",
    "2.5, 256, 0.95",
    "3, 256, 0.8",
    "3.5, 256, 0.95",
    "4, 256, 0.8",
    "5, 256, 1.1",
    "6, 256, 1.7",
    "2, 4096, 0.45",
    "4, 4096, 0.6"
  })
  void isNearTheBoundAtTheRateOfItsFile(double bits, int states, double most) throws IOException {
    Matrix weights = SQUARE;
    Scheme scheme = trellis(bits).withStates(states);
    QuantizedMatrix coded = Devices.openCl().quantize(weights, scheme);
    coded.save(folder.resolve("w.latq"));
    double rate = 8.0 * Files.size(folder.resolve("w.latq")) / weights.values().length;
    double error = relativeError(Devices.openCl().dequantize(coded).values(), weights.values());
    assertThat(rate).isBetween(bits, bits + 0.02);
    assertThat(decibels(error / Bounds.oneSided(rate))).isLessThan(most);
    assertThat(error).isCloseTo(Bounds.expectedOneSided(scheme), withinPercentage(1));
  }

  /** The value in a row and column, from a Gaussian matrix g. */
  private interface Entry {
    double of(Cell g, int row, int column);
  }

  private interface Cell {
    float at(int row, int column);
  }

  enum Unlike {
    RANK_ONE((g, r, c) -> g.at(r, 0) * g.at(0, c)),
    RANK_TWO((g, r, c) -> g.at(r, 0) * g.at(0, c) + g.at(r, 1) * g.at(1, c)),
    SHARED_DIRECTION((g, r, c) -> g.at(0, c) + 0.2 * g.at(r, c)),
    SLOW_CHANGE((g, r, c) -> Math.cos(r / 100.0) * g.at(0, c) + Math.sin(r / 100.0) * g.at(1, c)),
    SORTED((g, r, c) -> c / 256.0 - 2 + 0.02 * g.at(r, c)),
    ALL_THE_SAME((g, r, c) -> g.at(0, c)),
    RUNS_OF_EQUAL_ROWS((g, r, c) -> g.at(r / 16, c)),
    EMPTY_ROWS((g, r, c) -> r % 3 == 0 ? g.at(r, c) : 0),
    TWO_VALUES((g, r, c) -> Math.signum(g.at(r, c))),
    ONE_HOT((g, r, c) -> c == r % 7 ? 1 : 0);

    @SuppressWarnings("ImmutableEnumChecker")
    final Entry entry;

    Unlike(Entry entry) {
      this.entry = entry;
    }
  }

  @ParameterizedTest
  @EnumSource
  void columnsThatAreNotGaussianLoseLittle(Unlike kind) {
    Matrix gaussian = gaussian(1024, 1024, 2);
    float[] values = new float[1024 * 1024];
    for (int i = 0; i < values.length; i++) {
      values[i] =
          (float) kind.entry.of((r, c) -> gaussian.values()[1024 * r + c], i / 1024, i % 1024);
    }
    for (double bits : new double[] {2, 4}) {
      assertThat(gap(Matrix.of(1024, 1024, values), trellis(bits)))
          .isLessThan(gap(gaussian, trellis(bits)) + 0.5);
    }
  }

  @ParameterizedTest
  @CsvSource({"1, 40000", "3, 11008", "5, 9001", "17, 4097", "63, 1600", "1025, 172", "3000, 33"})
  void oddShapesLoseLittle(int rows, int columns) {
    Matrix weights = gaussian(rows, columns, 3);
    assertThat(gap(weights, trellis(4))).isLessThan(gap(gaussian(1024, 1024, 2), trellis(4)) + 0.5);
    // Beside a row's 48 bits and a column's 8, at most 15 coded bits and the rest of a byte.
    assertThat(Devices.openCl().quantize(weights, trellis(4)).bitsPerWeight())
        .isBetween(4.0, 4 + (48 + 22.0) / columns + (rows < 64 ? 0 : 8.0 / rows));
  }

  @ParameterizedTest
  @ValueSource(doubles = {2.75, 4})
  void multipliesFromItsStoredBitsOnBothPaths(double bits) {
    QuantizedMatrix coded =
        Devices.openCl()
            .quantize(gaussian(2048, 4096, 4), trellis(bits).withStates(bits == 4 ? 256 : 1024));
    Matrix vectors = gaussian(3, 4096, 5);
    float[] expected = product(Devices.openCl().dequantize(coded), vectors);
    for (Engine engine : List.of(Devices.openCl(), Devices.JAVA)) {
      try (LoadedMatrix loaded = engine.load(coded)) {
        assertThat(8.0 * loaded.residentBytes() / 2048 / 4096)
            .isLessThan(coded.bitsPerWeight() + 0.05);
        float[] out = new float[expected.length];
        loaded.multiply(vectors.values(), out);
        // What rounding the vectors to bytes costs.
        assertThat(relativeError(out, expected)).isLessThan(1.5e-4);
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"0, 1", "1020, 9", "1023, 1030", "2099, 1"})
  void aRangeOfRowsIsThatOfTheWhole(int first, int count) {
    Engine engine = Devices.openCl();
    QuantizedMatrix coded = engine.quantize(gaussian(2100, 50, 6), trellis(3.25));
    assertThat(engine.dequantize(coded, first, count).values())
        .isEqualTo(
            Arrays.copyOfRange(
                engine.dequantize(coded).values(), 50 * first, 50 * (first + count)));
  }

  @Test
  void errorFeedbackLowersTheErrorOnCorrelatedActivations() {
    int n = 256;
    Matrix weights = gaussian(200, n, 7);
    Matrix moments = Matrix.of(n, n, Samples.moments(n, 8).floats(0, n));
    Engine engine = Devices.openCl();
    double[] damage = new double[2];
    for (int i = 0; i < 2; i++) {
      float[] errors =
          engine
              .dequantize(
                  i == 0
                      ? engine.quantize(weights, trellis(3))
                      : engine.quantize(weights, trellis(3), moments))
              .values();
      for (int j = 0; j < errors.length; j++) {
        errors[j] -= weights.values()[j];
      }
      float[] weighted = product(moments, Matrix.of(200, n, errors));
      for (int j = 0; j < errors.length; j++) {
        damage[i] += weighted[j] * errors[j];
      }
    }
    assertThat(damage[1]).isLessThan(0.25 * damage[0]);
  }

  @Test
  void aQuantizedOperandOfEitherCodeIsDecodedFirst() {
    Engine engine = Devices.openCl();
    Matrix a = gaussian(70, 300, 9);
    Matrix b = gaussian(5, 300, 10);
    for (Scheme other : List.of(trellis(4), Scheme.bits(4.125))) {
      QuantizedMatrix left = engine.quantize(a, trellis(4));
      QuantizedMatrix right = engine.quantize(b, other);
      assertThat(relativeError(product(engine, left, right, Estimator.MMSE), product(a, b)))
          .isLessThan(0.015);
      assertThat(relativeError(product(engine, right, left, Estimator.MMSE), product(b, a)))
          .isLessThan(0.015);
      assertThatThrownBy(() -> engine.multiplyByTable(left, right, new float[350], Estimator.PLAIN))
          .isInstanceOf(LatqException.class)
          .hasMessageContainingAll("trellis", "no table");
    }
  }

  @Test
  void aSchemeRoundsDownAndRefusesWhatTheTrellisLacks() {
    assertThat(trellis(3.99)).isEqualTo(trellis(3.75)).isNotEqualTo(trellis(3.75).withStates(1024));
    assertThat(trellis(4).withBits(2.3).bits()).isEqualTo(2.25);
    Map<String, Supplier<Scheme>> refused =
        Map.of(
            "from 1 to 6 bits, but not 0.75", () -> trellis(0.75),
            "from 1 to 6 bits, but not 6.25", () -> trellis(4).withBits(6.25),
            "in place of q", () -> trellis(4).withQ(8),
            "no dither", () -> Scheme.bits(4).withDither(1).withLattice(Lattice.TRELLIS),
            "first fit", () -> trellis(4).withFirstFit(true),
            "entropy", () -> trellis(4).withEntropyCoding(true),
            "256, 1024 or 4096", () -> trellis(4).withStates(512));
    refused.forEach(
        (message, scheme) ->
            assertThatIllegalArgumentException()
                .isThrownBy(scheme::get)
                .withMessageContaining(message));
  }
}
