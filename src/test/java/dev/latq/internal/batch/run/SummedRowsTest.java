package dev.latq.internal.batch.run;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.matrix.RowSource;
import org.junit.jupiter.api.Test;

class SummedRowsTest {
  private static SummedRows rows(float... values) {
    return new SummedRows(RowSource.of(values, 3, 2));
  }

  @Test
  void dependsOnTheValuesAndTheirPlacesButNotOnTheReads() {
    long sum = rows(1, 2, 3, 4, 5, 6).sum();
    SummedRows read = rows(1, 2, 3, 4, 5, 6);
    assertThat(read.floats(2, 1)).containsExactly(5, 6);
    assertThat(read.floats(1, 2)).containsExactly(3, 4, 5, 6);
    assertThat(read.sum()).isEqualTo(sum);
    assertThat(rows(1, 2, 3, 4, 5, 7).sum()).isNotEqualTo(sum);
    assertThat(rows(3, 4, 1, 2, 5, 6).sum()).isNotEqualTo(sum);
  }
}
