package dev.latq.internal.verify;

import dev.latq.LatqException;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.twin.TwinDevice;
import dev.latq.internal.engine.MatrixEngine;
import java.util.List;
import java.util.Map;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The outcome of running cases on a device and in Java.
 *
 * @param compared how many values each stage was compared on
 * @param firstDifference the case, the stage and the value; null if there was none
 */
public record Verification(
    String device,
    boolean passed,
    int cases,
    int casesPassed,
    Map<String, Long> compared,
    @Nullable String firstDifference) {

  /** Stops at the first difference. The listener is told each case and its number beforehand. */
  public static Verification run(Device device, List<Case> cases, ObjIntConsumer<Case> listener) {
    TwinDevice twin = new TwinDevice(device);
    String difference = null;
    int passed = 0;
    try (MatrixEngine matrices = MatrixEngine.bare(twin)) {
      for (; passed < cases.size(); passed++) {
        listener.accept(cases.get(passed), passed);
        cases.get(passed).job().accept(matrices);
      }
    } catch (LatqException e) {
      Throwable fault = e.getCause() instanceof DeviceException cause ? cause : e;
      difference = cases.get(passed).name() + ": " + fault.getMessage();
    }
    return new Verification(
        device.name(), difference == null, cases.size(), passed, twin.compared(), difference);
  }
}
