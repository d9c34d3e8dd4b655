package dev.latq.internal.measure;

import dev.latq.internal.device.driver.Meter;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * Where the time of one call goes on an OpenCL device, by its profiling events. It is the mean over
 * calls of their own, which profiling slows a little.
 *
 * @param kernelSeconds while a kernel ran
 * @param transferSeconds while data moved and no kernel ran
 * @param waitingSeconds while the device did neither, and so waited for the host or the driver
 */
public record Split(double kernelSeconds, double transferSeconds, double waitingSeconds) {
  static Split of(List<Meter.Command> commands, double seconds, int calls) {
    double kernels =
        covered(commands.stream().filter(command -> command.kind() == Meter.Kind.LAUNCH));
    double busy = covered(commands.stream());
    return new Split(
        kernels / calls, (busy - kernels) / calls, Math.max(0, seconds - busy) / calls);
  }

  /** The seconds in which at least one of them ran: commands of several queues overlap. */
  private static double covered(Stream<Meter.Command> commands) {
    long nanoseconds = 0;
    long reached = 0;
    for (Meter.Command command :
        commands.sorted(Comparator.comparingLong(Meter.Command::start)).toList()) {
      nanoseconds += Math.max(0, command.end() - Math.max(reached, command.start()));
      reached = Math.max(reached, command.end());
    }
    return nanoseconds * 1e-9;
  }
}
