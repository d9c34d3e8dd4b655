package dev.latq.internal.batch.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class GlobTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = ' ',
      value = {
        "*.mlp.* h.0.mlp.fc.weight true",
        "mlp h.0.mlp.fc.weight false",
        "h.0 hx0 false",
        "h.?.w h.10.w false",
        "h.[0-3].w h.2.w true",
        "h.[!0-3].w h.2.w false",
        "*.{q,k}_proj a.k_proj true",
        "*.{q,k}_proj a.v_proj false",
        "a\\*(b) a*(b) true",
        "a\\* ab false",
        "w[0] w[0] true"
      })
  void matchesWholeNames(String glob, String name, boolean matches) {
    assertThat(new Glob(glob).matches(name)).isEqualTo(matches);
  }

  @ParameterizedTest
  @ValueSource(strings = {"a[0", "a{b", "[9-0]"})
  void refusesBrokenPatterns(String glob) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> new Glob(glob))
        .withMessageContaining(glob);
  }
}
