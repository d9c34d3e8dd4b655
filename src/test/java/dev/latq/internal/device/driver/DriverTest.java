package dev.latq.internal.device.driver;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.testing.Devices;
import java.util.Map;
import org.jocl.CL;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class DriverTest {
  @Test
  void aDeviceThatCannotBuildTheKernelsSaysWhy() {
    assertThat(DeviceInfo.obstacle("OpenCL C 1.1 ", true)).contains("OpenCL C 1.1", "1.2");
    assertThat(DeviceInfo.obstacle("OpenCL C 1.2", false)).contains("64-bit");
    assertThat(DeviceInfo.obstacle("OpenCL C 3.0 ", true)).isNull();
    assertThat(Devices.first().obstacle()).isNull();
  }

  @Test
  void aFailedBuildGivesItsStatusEvenWithNoLog() {
    assertThat(Compiler.refusal(CL.CL_OUT_OF_HOST_MEMORY, ""))
        .hasMessageContaining("(CL_OUT_OF_HOST_MEMORY, with no log)");
    assertThat(Compiler.refusal(CL.CL_BUILD_PROGRAM_FAILURE, "note\nerror: no such type\nmore"))
        .hasMessageEndingWith("(CL_BUILD_PROGRAM_FAILURE: error: no such type)");
  }

  @Test
  @Timeout(60)
  void aContextIsCreatedUnderALock() throws InterruptedException {
    DeviceInfo device = Devices.first();
    Thread creating = new Thread(() -> new Context(device).close());
    synchronized (Context.JOCL_CONTEXTS) {
      creating.start();
      while (creating.isAlive() && creating.getState() != Thread.State.BLOCKED) {
        Thread.onSpinWait();
      }
      assertThat(creating.getState()).isEqualTo(Thread.State.BLOCKED);
    }
    creating.join();
  }

  @Test
  void aClockThatCountsTicksIsScaledToNanoseconds() {
    assertThat(duration(42)).isEqualTo(42_000);
    assertThat(duration(1.1)).as("the host's delays are no other unit").isEqualTo(1000);
  }

  /** Of a command of 1000 ticks. */
  private static long duration(double nanosecondsPerTick) {
    Meter meter = new Meter();
    meter.compareClocks(7, 500);
    meter.compareClocks(7 + Math.round(1e8 * nanosecondsPerTick), 100_000_500);
    meter.add(new Meter.Command(Meter.Kind.LAUNCH, meter, "", 1, 2000, 3000));
    Meter.Command command = meter.take().get(0);
    return command.end() - command.start();
  }

  @Test
  void poclsThreadsArePinnedOnlyWhereTheyHaveAllCores() {
    assertThat(PoclOptions.mayPin("0-7", 8, Map.of())).isTrue();
    assertThat(PoclOptions.mayPin("0-7", 8, Map.of("POCL_MAX_PTHREAD_COUNT", "8"))).isTrue();
    assertThat(PoclOptions.mayPin("0-7", 8, Map.of("POCL_MAX_PTHREAD_COUNT", "2"))).isFalse();
    assertThat(PoclOptions.mayPin("0-7", 4, Map.of())).isFalse();
    assertThat(PoclOptions.mayPin("0-1,4-5", 4, Map.of())).isFalse();
    assertThat(PoclOptions.mayPin("", 8, Map.of())).isFalse();
  }
}
