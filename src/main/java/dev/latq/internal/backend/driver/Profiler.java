package dev.latq.internal.backend.driver;

import java.util.ArrayList;
import java.util.List;
import org.jocl.CL;

/** Follows one queue's commands for a {@link Meter}. */
final class Profiler {
  private record Pending(Meter.Kind kind, String name, long size, long event) {}

  private final Meter meter;
  private final List<Pending> pending = new ArrayList<>();

  Profiler(Meter meter) {
    this.meter = meter;
  }

  /** Takes over the handle of an event, or 0 if the command has none. */
  void note(Meter.Kind kind, String name, long size, long event) {
    pending.add(new Pending(kind, name, size, event));
  }

  /** The queue has been waited for, so that its events have their times. */
  void collect() {
    note(Meter.Kind.WAIT, "", 0, 0);
    for (Pending command : pending) {
      long start = time(command.event, CL.CL_PROFILING_COMMAND_START);
      long end = time(command.event, CL.CL_PROFILING_COMMAND_END);
      meter.add(new Meter.Command(command.kind, this, command.name, command.size, start, end));
      if (command.event != 0) {
        Direct.releaseEvent(command.event);
      }
    }
    pending.clear();
  }

  private static long time(long event, int which) {
    return event == 0 ? 0 : Direct.eventTime(event, which);
  }
}
