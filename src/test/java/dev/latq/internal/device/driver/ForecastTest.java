package dev.latq.internal.device.driver;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.Program;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;

class ForecastTest {
  private static final Program PLAIN = Program.of("a.cl");
  private static final Program TUNED =
      new Program("b/c.cl", Program.macro("A", "{1, 2}") + Program.macro("B", true), true, 64);

  private final String job = UUID.randomUUID().toString();

  /** Returns what was built ahead. */
  private static List<Program> run(String key, Program... taken) {
    List<Program> ahead = new ArrayList<>();
    Forecast forecast = new Forecast(key, ahead::add);
    List.of(taken).forEach(forecast::noteTaken);
    forecast.close();
    return ahead;
  }

  @Test
  void buildsWhatTheSameJobTookTheLastTime() {
    assertThat(run(job, PLAIN, TUNED)).isEmpty();
    assertThat(run(job + " other")).isEmpty();
    assertThat(run(job, TUNED)).containsExactlyInAnyOrder(PLAIN, TUNED);
    assertThat(run(job)).containsExactly(TUNED);
  }

  @Test
  void aProgramThatFailsIsForgottenUnlessItIsTaken() {
    run(job, TUNED);
    Forecast failing =
        new Forecast(
            job,
            program -> {
              throw new DeviceException("refused");
            });
    failing.noteTaken(PLAIN);
    failing.close();
    assertThat(run(job)).containsExactly(PLAIN);
  }
}
