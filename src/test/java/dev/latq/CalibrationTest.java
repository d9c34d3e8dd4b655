package dev.latq;

import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static dev.latq.testing.Numbers.relativeError;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.testing.Devices;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CalibrationTest {
  private static final int COLUMNS = 200;
  private static final Matrix WEIGHTS = gaussian(96, COLUMNS, 1);
  private static final Scheme DEFAULT = Scheme.bits(Scheme.DEFAULT_BITS);

  /** Each activation follows its neighbour, they differ in size, and every tenth is dead. */
  private static Matrix activations(int count) {
    Matrix x = gaussian(count, COLUMNS, 2);
    float previous = 0;
    for (int i = 0; i < x.values().length; i++) {
      previous = 0.95f * previous + x.values()[i];
      x.values()[i] = previous * (i % COLUMNS % 10 == 1 ? 10 : i % COLUMNS % 10 == 0 ? 0 : 1);
    }
    return x;
  }

  private static Matrix moments(Matrix x) {
    float[] transposed = new float[x.values().length];
    for (int i = 0; i < transposed.length; i++) {
      transposed[i % COLUMNS * x.rows() + i / COLUMNS] = x.values()[i];
    }
    Matrix columns = Matrix.of(COLUMNS, x.rows(), transposed);
    return Matrix.of(COLUMNS, COLUMNS, product(columns, columns));
  }

  private static double damage(QuantizedMatrix coded, Matrix x) {
    return relativeError(product(Devices.JAVA.dequantize(coded), x), product(WEIGHTS, x));
  }

  /** Sixty samples give a singular matrix. */
  @ParameterizedTest
  @CsvSource({"E8,4.125,1000", "E8,2.125,1000", "D3,3.2,1000", "E8,4.125,60"})
  void eachKindOfCalibrationLessensTheDamage(Lattice lattice, double bits, int samples) {
    Scheme scheme = Scheme.bits(bits).withLattice(lattice);
    Matrix x = activations(samples);
    Matrix full = moments(x);
    float[] squares = new float[COLUMNS];
    for (int j = 0; j < COLUMNS; j++) {
      squares[j] = full.values()[j * COLUMNS + j];
    }
    double none = damage(Devices.JAVA.quantize(WEIGHTS, scheme), x);
    double diagonal =
        damage(Devices.JAVA.quantize(WEIGHTS, scheme, Matrix.of(1, COLUMNS, squares)), x);
    assertThat(diagonal).isLessThan(0.5 * none);
    assertThat(damage(Devices.JAVA.quantize(WEIGHTS, scheme, full), x)).isLessThan(0.5 * diagonal);
  }

  @Test
  void momentsOfNothingDoNoHarm() {
    Matrix zeros = Matrix.of(COLUMNS, COLUMNS, new float[COLUMNS * COLUMNS]);
    assertThat(Devices.JAVA.dequantize(Devices.JAVA.quantize(WEIGHTS, DEFAULT, zeros)).values())
        .isEqualTo(Devices.JAVA.dequantize(Devices.JAVA.quantize(WEIGHTS, DEFAULT)).values());
  }

  @Test
  void unusableMomentsAreNamed() {
    assertRefused(gaussian(2, COLUMNS, 3), "2 x 200");
    assertRefused(gaussian(1, COLUMNS, 3), "is negative");
    Matrix broken = moments(activations(50));
    broken.values()[7] = Float.NaN;
    assertRefused(broken, "column 7 is NaN");
    Arrays.fill(broken.values(), -1);
    for (int j = 0; j < COLUMNS; j++) {
      broken.values()[j * COLUMNS + j] = 1;
      broken.values()[j * COLUMNS + (j ^ 1)] = 9;
    }
    assertRefused(broken, "negative eigenvalues");
  }

  private static void assertRefused(Matrix moments, String cause) {
    assertThatThrownBy(() -> Devices.JAVA.quantize(WEIGHTS, DEFAULT, moments))
        .isInstanceOf(LatqException.class)
        .hasMessageContaining(cause);
  }
}
