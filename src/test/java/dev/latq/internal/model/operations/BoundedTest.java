package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.bounded;
import static dev.latq.internal.model.operations.Bounded.capped;
import static dev.latq.internal.model.operations.Bounded.reciprocal;
import static dev.latq.internal.model.operations.Bounded.times;
import static dev.latq.internal.model.operations.Bounded.twoToThe;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import org.junit.jupiter.api.Test;

class BoundedTest {
  @Test
  void reciprocalsAndRootsAreGoodToAMillionth() {
    for (double exact = 0x1p-50; exact <= 0x1p50; exact *= 1.013) {
      float x = (float) exact;
      assertThat((double) reciprocal(x)).isCloseTo(1.0 / x, withinPercentage(1e-4));
      assertThat((double) Bounded.inverseRoot(x))
          .isCloseTo(1 / Math.sqrt(x), withinPercentage(1e-4));
    }
  }

  @Test
  void powersAndCapsAreGoodToFourMillionths() {
    assertThat(twoToThe(0)).isEqualTo(1);
    for (int i = 0; i <= 6400; i++) {
      float x = (float) i * -0.01f;
      assertThat((double) twoToThe(x)).isCloseTo(Math.pow(2, x), withinPercentage(4e-4));
      assertThat((double) capped(x / 8, 30)).isCloseTo(30 * Math.tanh(x / 8), within(30 * 4e-6));
    }
  }

  @Test
  void noNumberIsDenormalOrInfinite() {
    assertThat(times(1e-10f, -1e-10f)).isEqualTo(Float.valueOf(0));
    assertThat(times(1e30f, -1e30f)).isEqualTo(-0x1p50f);
    assertThat(Math.abs(bounded(Float.NaN))).isEqualTo(0x1p50f);
    assertThat(bounded(0x1p-50f)).isEqualTo(0x1p-50f);
  }
}
