package dev.latq.internal.verify;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.testing.Devices;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Every kernel against the Java reference. OclgrindTest runs all cases in the standard form. */
class KernelsTest {
  private static final List<String> STAGES =
      List.of(
          "centre",
          "sumColumns",
          "normalise",
          "rotate",
          "quantize",
          "feedForward",
          "settle",
          "correlate",
          "pack",
          "unpack",
          "decode",
          "unrotate",
          "restore",
          "pickRows",
          "activate",
          "multiply",
          "lookup",
          "scan",
          "trellis transpose",
          "trellis search",
          "trellis pack",
          "trellis decode",
          "addAndNorm",
          "gate",
          "adjust",
          "copy",
          "writeCache",
          "attend",
          "denseProduct",
          "combine",
          "floatProduct",
          "floatRows");

  private static Verification verify(Settings settings, List<Case> cases) {
    try (Device opened = new OpenClDevice(Devices.first(), settings)) {
      return Verification.run(opened, cases, (next, done) -> {});
    }
  }

  private static void assertSameBits(Settings settings, List<Case> cases) {
    Verification result = verify(settings, cases);
    assertThat(result.firstDifference()).isNull();
    assertThat(result.compared()).containsOnlyKeys(STAGES);
  }

  @Test
  void theDevicesOwnFormPassesEveryCase() {
    assertSameBits(Devices.usual(), Suite.cases(false));
  }

  static Stream<KernelForm> otherForms() {
    return Devices.forms().stream().filter(form -> form != Devices.usual().form());
  }

  /** Forms differ in their primitives and tiles, all of which the core cases reach. */
  @ParameterizedTest
  @MethodSource
  void otherForms(KernelForm form) {
    assertSameBits(Settings.of(form), Suite.cases(false).stream().filter(Case::core).toList());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          oddCost < evenCost      | oddCost <= evenCost     | ties       | stage quantize
          1L << (shift - 1);      | (1L << (shift - 1)) - 1; | rows of   | stage
          """)
  void aKernelMadeWrongIsCaughtAndNamed(String right, String wrong, String inCase, String stage) {
    List<Case> cases =
        Suite.cases(false).stream().filter(each -> each.name().contains(inCase)).toList();
    Verification result =
        verify(Devices.usual().withEdit(source -> source.replace(right, wrong)), cases);
    assertThat(result.passed()).isFalse();
    assertThat(result.firstDifference()).contains(inCase, stage, "expected 0x", "found 0x");
  }

  @Test
  void javaIsNotVerifiedAgainstItself() {
    assertThatIllegalArgumentException()
        .isThrownBy(
            () -> Verification.run(JavaDevice.reference(), Suite.cases(true), (next, done) -> {}));
  }
}
