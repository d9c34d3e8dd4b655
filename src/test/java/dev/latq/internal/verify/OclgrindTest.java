package dev.latq.internal.verify;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.testing.Devices;
import dev.latq.testing.Forked;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * The standard form on a simulated OpenCL 1.2 device with 32 KB of local memory and 32 MiB buffers,
 * which checks every access and looks for races. It reports on standard error only.
 */
class OclgrindTest {
  @TempDir Path folder;

  /** Takes the work-group size, "all" or "core", and optionally a piece of source to leave out. */
  public static void main(String[] arguments) {
    DeviceInfo device = DeviceInfo.all().get(0);
    Settings settings =
        Settings.of(KernelForm.STANDARD)
            .withLimits(Integer.parseInt(arguments[0]), 32 << 20)
            .withEdit(source -> arguments.length > 2 ? source.replace(arguments[2], "") : source);
    List<Case> cases =
        Suite.cases(true).stream()
            .filter(
                each ->
                    arguments[1].equals("all")
                        || (arguments[1].equals("core") && each.core())
                        || each.name().equals(arguments[1]))
            .toList();
    try (Device opened = new OpenClDevice(device, settings)) {
      System.out.println(Verification.run(opened, cases, (next, done) -> {}));
    }
  }

  private Forked simulate(String... arguments) throws IOException, InterruptedException {
    Path vendors = Files.writeString(folder.resolve("oclgrind.icd"), Devices.simulator() + "\n");
    Map<String, String> environment =
        Map.of(
            "OCL_ICD_VENDORS", vendors.toString(),
            "OCLGRIND_DATA_RACES", "1",
            "OCLGRIND_CHECK_API", "1",
            "OCLGRIND_LOCAL_MEM_SIZE", "32768",
            "OCLGRIND_MAX_ERRORS", "3",
            "XDG_CACHE_HOME", folder.toString());
    return Forked.run(folder, environment, List.of(), OclgrindTest.class.getName(), arguments);
  }

  @ParameterizedTest
  @CsvSource({"64,all", "1,core", "256,rows of 37"})
  void passesWithNoReport(String team, String cases) throws Exception {
    Forked run = simulate(team, cases);
    assertThat(run.err()).isEmpty();
    assertThat(run.out()).contains("Oclgrind", "passed=true").doesNotContain("cases=0");
  }

  @Test
  void aMissingBarrierIsReported() throws Exception {
    assertThat(simulate("64", "rows of 16", "barrier(CLK_LOCAL_MEM_FENCE)").err())
        .contains("data race");
  }
}
