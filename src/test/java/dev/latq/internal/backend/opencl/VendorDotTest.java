package dev.latq.internal.backend.opencl;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.testing.Devices;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** No device here has such an instruction, so a macro stands in for one that is right or wrong. */
class VendorDotTest {
  private static final String DOT =
      "#define dot_4x8packed_ss_int(a, b) (%1$s(a).x * as_char4(b).x + %1$s(a).y * as_char4(b).y"
          + " + %1$s(a).z * as_char4(b).z + %1$s(a).w * as_char4(b).w)\n";

  @ParameterizedTest
  @CsvSource({"as_char4, 4", "as_uchar4, 0"})
  void anInstructionCountsOnlyIfItBuildsAndAgreesWithJava(String reading, int chosen) {
    Settings settings =
        Settings.of(KernelForm.STANDARD).withEdit(source -> DOT.formatted(reading) + source);
    try (OpenClBackend backend = new OpenClBackend(Devices.first(), settings)) {
      assertThat(VendorDot.choose(backend, List.of(VendorDot.AMD, VendorDot.KHRONOS)))
          .isEqualTo(chosen);
    }
  }
}
