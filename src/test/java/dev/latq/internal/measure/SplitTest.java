package dev.latq.internal.measure;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.latq.internal.device.driver.Meter;
import java.util.List;
import org.junit.jupiter.api.Test;

class SplitTest {
  private static Meter.Command command(Meter.Kind kind, int startSecond, int endSecond) {
    return new Meter.Command(
        kind, "", "", 0, startSecond * 1_000_000_000L, endSecond * 1_000_000_000L);
  }

  @Test
  void timeInWhichCommandsOverlapCountsOnceAndForTheKernel() {
    List<Meter.Command> commands =
        List.of(
            command(Meter.Kind.UPLOAD, 10, 13),
            command(Meter.Kind.LAUNCH, 14, 18),
            command(Meter.Kind.LAUNCH, 12, 15),
            command(Meter.Kind.WAIT, 0, 0));
    Split split = Split.of(commands, 12, 2);
    assertThat(
            new double[] {split.kernelSeconds(), split.transferSeconds(), split.waitingSeconds()})
        .containsExactly(new double[] {3, 1, 2}, within(1e-9));
  }
}
