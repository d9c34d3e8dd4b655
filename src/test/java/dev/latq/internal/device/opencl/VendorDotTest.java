package dev.latq.internal.device.opencl;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.Settings;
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
  @CsvSource({
    "as_char4, KHRONOS, CL3.0, ",
    "as_char4, KHRONOS, CL1.2, refused",
    "as_char4, AMD, CL1.2, refused",
    "as_uchar4, KHRONOS, CL3.0, wrong sums"
  })
  void anInstructionCountsOnlyIfItBuildsAndAgreesWithJava(
      String reading, Dialect.VendorDot dot, String language, String fault) {
    Settings settings =
        Settings.of(new Dialect(KernelForm.STANDARD, dot, language))
            .withEdit(source -> DOT.formatted(reading) + source);
    try (OpenClDevice device = new OpenClDevice(Devices.first(), settings)) {
      if (fault != null) {
        assertThatThrownBy(() -> Probes.requireDot(device)).hasMessageContaining(fault);
        return;
      }
      Probes.requireDot(device);
      // The real kernels must build in the same language, and a product must be right.
      List<Case> product =
          Suite.cases(true).stream().filter(each -> each.name().equals("rows of 37")).toList();
      assertThat(Verification.run(device, product, (next, done) -> {}).casesPassed()).isEqualTo(1);
    }
  }
}
