package dev.latq.internal.backend.opencl;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.verify.Case;
import dev.latq.internal.verify.Suite;
import dev.latq.internal.verify.Verification;
import dev.latq.testing.Devices;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** No device here has such an instruction, so a macro stands in for one that is right or wrong. */
class VendorDotTest {
  /** Like the real one, it is declared from OpenCL C 3.0 on. */
  private static final String DOT =
      "#if __OPENCL_C_VERSION__ >= 300\n#define dot_4x8packed_ss_int(a, b) (%1$s(a).x * as_char4(b).x + %1$s(a).y * as_char4(b).y"
          + " + %1$s(a).z * as_char4(b).z + %1$s(a).w * as_char4(b).w)\n#endif\n";

  @ParameterizedTest
  @CsvSource({"as_char4, 4", "as_uchar4, 0"})
  void anInstructionCountsOnlyIfItBuildsAndAgreesWithJava(String reading, int chosen) {
    Settings settings =
        Settings.of(KernelForm.STANDARD).withEdit(source -> DOT.formatted(reading) + source);
    try (OpenClBackend backend = new OpenClBackend(Devices.first(), settings)) {
      assertThat(VendorDot.choose(backend, List.of(VendorDot.AMD, VendorDot.KHRONOS)))
          .isEqualTo(chosen);
      // The real kernels must build in the same language, and a product must be right.
      Case product =
          Suite.cases(true).stream()
              .filter(each -> each.name().equals("rows of 37"))
              .findFirst()
              .orElseThrow();
      if (chosen != VendorDot.NONE) {
        assertThat(
                Verification.run(backend, List.of(product), (next, done) -> {}).firstDifference())
            .isNull();
      }
    }
  }
}
