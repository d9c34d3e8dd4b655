package dev.latq.internal.device.driver;

import java.util.ArrayList;
import java.util.List;

/** A record of what the queues of a device did, with the times of OpenCL's profiling events. */
public final class Meter {
  /** Over less time, the host's delays would count for too much in comparing the clocks. */
  private static final long LEAST_NANOSECONDS = 50_000_000;

  /** What a command is. Only the first three have times. */
  public enum Kind {
    LAUNCH,
    /** From pinned memory, in the queue. */
    UPLOAD,
    /** To pinned memory, in the queue. */
    DOWNLOAD,
    /** A buffer made with its content. The driver moves it when it likes. */
    CONSTANT,
    /** The host starts the commands so far. */
    FLUSH,
    /** The host blocks until a queue is empty. */
    WAIT
  }

  /**
   * One command, or one wait.
   *
   * @param queue equal for the commands of one queue
   * @param name a kernel's
   * @param size work-groups or bytes
   * @param start nanoseconds from any fixed time
   */
  public record Command(Kind kind, Object queue, String name, long size, long start, long end) {}

  private final List<Command> commands = new ArrayList<>();
  private long firstHostTime;
  private long firstDeviceTime;
  private double nanosecondsPerTick = 1;

  public synchronized void add(Command command) {
    commands.add(command);
  }

  /**
   * Takes one moment by both clocks. OpenCL counts nanoseconds, but Apple's driver counts ticks of
   * about 42, so a clock that is far from the host's is scaled to it.
   */
  synchronized void compareClocks(long hostTime, long deviceTime) {
    if (firstDeviceTime == 0) {
      firstHostTime = hostTime;
      firstDeviceTime = deviceTime;
    } else if (deviceTime > firstDeviceTime && hostTime - firstHostTime > LEAST_NANOSECONDS) {
      double ratio = (double) (hostTime - firstHostTime) / (deviceTime - firstDeviceTime);
      nanosecondsPerTick = ratio > 0.5 && ratio < 2 ? 1 : ratio;
    }
  }

  /** The commands that have been waited for since the last call, in each queue's order. */
  public synchronized List<Command> take() {
    List<Command> taken =
        commands.stream()
            .map(
                c ->
                    new Command(
                        c.kind, c.queue, c.name, c.size, nanoseconds(c.start), nanoseconds(c.end)))
            .toList();
    commands.clear();
    return taken;
  }

  private long nanoseconds(long ticks) {
    return ticks == 0 ? 0 : Math.round((ticks - firstDeviceTime) * nanosecondsPerTick);
  }
}
