package dev.latq.internal.backend.driver;

import java.util.ArrayList;
import java.util.List;

/** A record of what the queues of a device did, with the times of OpenCL's profiling events. */
public final class Meter {
  /** What a command is. */
  public enum Kind {
    LAUNCH,
    /** From pinned memory, in the queue. */
    UPLOAD,
    /** To pinned memory, in the queue. */
    DOWNLOAD,
    /** A buffer made with its content. The driver moves it when it likes, so it has no times. */
    CONSTANT,
    /** The host blocks until a queue is empty. It has no times. */
    WAIT
  }

  /**
   * One command, or one wait.
   *
   * @param queue equal for the commands of one queue
   * @param name a kernel's
   * @param size work-groups or bytes
   * @param start nanoseconds on the device's clock
   */
  public record Command(Kind kind, Object queue, String name, long size, long start, long end) {}

  private final List<Command> commands = new ArrayList<>();

  synchronized void add(Command command) {
    commands.add(command);
  }

  /** The commands that have been waited for since the last call, in each queue's order. */
  public synchronized List<Command> take() {
    List<Command> taken = List.copyOf(commands);
    commands.clear();
    return taken;
  }
}
