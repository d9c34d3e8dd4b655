package dev.latq;

import static dev.latq.testing.Numbers.decibels;
import static dev.latq.testing.Numbers.gaussian;
import static dev.latq.testing.Numbers.product;
import static dev.latq.testing.Numbers.relativeError;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.testing.Devices;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** The column scales that the weights alone suggest. */
class ColumnScalesTest {
  private static final int COLUMNS = 400;
  private static final Scheme SCALED = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Scheme UNSCALED = SCALED.withColumnScales(false);

  /** How a column that meets large activations looks. The last two have the usual mean square. */
  enum Shape {
    SMALL,
    SMALL_BUT_FOR_A_FEW_ROWS,
    NEARLY_CONSTANT;

    float weight(float gaussian, int row) {
      return switch (this) {
        case SMALL -> 0.3f * gaussian;
        case SMALL_BUT_FOR_A_FEW_ROWS -> (row < 60 ? 3 : 0.3f) * gaussian;
        case NEARLY_CONSTANT -> 1 + 0.05f * gaussian;
      };
    }
  }

  private static Matrix weights(Shape shape, int every) {
    Matrix weights = gaussian(600, COLUMNS, 1);
    for (int i = 0; i < weights.values().length; i += every) {
      weights.values()[i] = shape.weight(weights.values()[i], i / COLUMNS);
    }
    return weights;
  }

  private static Matrix decoded(Matrix weights, Scheme scheme) {
    return Devices.JAVA.dequantize(Devices.JAVA.quantize(weights, scheme));
  }

  @ParameterizedTest
  @EnumSource
  void columnsThatMeetLargeActivationsAreSpared(Shape shape) {
    Matrix weights = weights(shape, 100);
    Matrix x = gaussian(50, COLUMNS, 2);
    for (int i = 0; i < x.values().length; i += 100) {
      x.values()[i] *= 20;
    }
    float[] truth = product(weights, x);
    assertThat(relativeError(product(decoded(weights, SCALED), x), truth))
        .isLessThan(0.5 * relativeError(product(decoded(weights, UNSCALED), x), truth));
  }

  @ParameterizedTest
  @EnumSource
  void aWrongGuessCostsUnderHalfADecibel(Shape shape) {
    for (int every : new int[] {400, 100, 20, 4}) {
      Matrix weights = weights(shape, every);
      double scaled = relativeError(decoded(weights, SCALED).values(), weights.values());
      double unscaled = relativeError(decoded(weights, UNSCALED).values(), weights.values());
      assertThat(decibels(scaled / unscaled)).as("every %d columns", every).isLessThan(0.5);
    }
  }

  @ParameterizedTest
  @CsvSource({"64,4096", "256,256", "5000,64"})
  void columnsThatDifferByChanceAreLeftAlone(int rows, int columns) {
    Matrix weights = gaussian(rows, columns, 3);
    assertThat(decoded(weights, SCALED).values()).isEqualTo(decoded(weights, UNSCALED).values());
  }
}
