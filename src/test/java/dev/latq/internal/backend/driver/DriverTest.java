package dev.latq.internal.backend.driver;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.testing.Devices;
import org.jocl.CL;
import org.junit.jupiter.api.Test;

class DriverTest {
  @Test
  void aDeviceThatCannotBuildTheKernelsSaysWhy() {
    assertThat(OpenClDevice.obstacle("OpenCL C 1.1 ", true)).contains("OpenCL C 1.1", "1.2");
    assertThat(OpenClDevice.obstacle("OpenCL C 1.2", false)).contains("64-bit");
    assertThat(OpenClDevice.obstacle("OpenCL C 3.0 ", true)).isNull();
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
  void aContextIsReleasedUnderTheLockThatItsCreationTakes() throws InterruptedException {
    Thread closing = new Thread(new Context(Devices.first(), Devices.usual())::close);
    Thread.State whileLocked =
        SignalGuard.around(
            () -> {
              closing.start();
              while (closing.isAlive() && !waitsForGuard(closing)) {
                Thread.onSpinWait();
              }
              return closing.getState();
            });
    closing.join();
    assertThat(whileLocked).isEqualTo(Thread.State.BLOCKED);
  }

  private static boolean waitsForGuard(Thread thread) {
    StackTraceElement[] stack = thread.getStackTrace();
    return stack.length > 0
        && stack[0].getMethodName().equals("around")
        && thread.getState() == Thread.State.BLOCKED;
  }
}
