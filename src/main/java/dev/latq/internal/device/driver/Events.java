package dev.latq.internal.device.driver;

import dev.latq.internal.device.DeviceException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import org.jocl.CL;
import org.jspecify.annotations.Nullable;

/**
 * The events of a queue's commands since it last finished. Several drivers let clFinish succeed
 * after a command has failed: only that command's event tells.
 */
final class Events {
  private record Pending(Meter.Kind kind, String name, long size, long event, long hostTime) {}

  private final @Nullable Meter meter;
  private final List<Pending> pending = new ArrayList<>();

  /** An event's handle, and after it an answer about one. */
  private final ByteBuffer room = ByteBuffer.allocateDirect(16).order(ByteOrder.nativeOrder());

  /** Where the driver puts the event of the next command. */
  final long next = Direct.address(room);

  Events(@Nullable Meter meter) {
    this.meter = meter;
  }

  /** Takes over the event at {@link #next}, and says how many there are now. */
  int add(Meter.Kind kind, String name, long size) {
    pending.add(
        new Pending(kind, name, size, room.getLong(0), meter == null ? 0 : System.nanoTime()));
    return pending.size();
  }

  /** Tells the meter of something that has no event. */
  void note(Meter.Kind kind) {
    if (meter != null) {
      pending.add(new Pending(kind, "", 0, 0, 0));
    }
  }

  boolean isEmpty() {
    return pending.isEmpty();
  }

  /**
   * Releases the events, and gives the first failure among them.
   *
   * @param finished whether the driver says that the queue is empty
   */
  @Nullable DeviceException collect(boolean finished) {
    if (!pending.isEmpty()) {
      note(Meter.Kind.WAIT);
    }
    DeviceException failure = null;
    for (Pending command : pending) {
      int status = command.event == 0 ? CL.CL_COMPLETE : status(command.event);
      if (status > CL.CL_COMPLETE && finished) {
        room.putLong(0, command.event);
        status = Direct.clWaitForEvents(1, next);
      }
      if (status < CL.CL_COMPLETE && failure == null) {
        failure = Calls.failure(command.name, status);
      }
      if (meter != null) {
        report(meter, command);
      }
    }
    discard();
    return failure;
  }

  private int status(long event) {
    int asked =
        Direct.clGetEventInfo(
            event, CL.CL_EVENT_COMMAND_EXECUTION_STATUS, Integer.BYTES, next + 8, 0);
    return asked == CL.CL_SUCCESS ? room.getInt(8) : asked;
  }

  private void report(Meter to, Pending command) {
    to.compareClocks(command.hostTime, time(command.event, CL.CL_PROFILING_COMMAND_QUEUED));
    long start = time(command.event, CL.CL_PROFILING_COMMAND_START);
    long end = time(command.event, CL.CL_PROFILING_COMMAND_END);
    to.add(new Meter.Command(command.kind, this, command.name, command.size, start, end));
  }

  /** On the device's clock; 0 if the driver does not tell. */
  private long time(long event, int which) {
    return event != 0 && Direct.clGetEventProfilingInfo(event, which, Long.BYTES, next + 8, 0) == 0
        ? room.getLong(8)
        : 0;
  }

  void discard() {
    for (Pending command : pending) {
      if (command.event != 0) {
        Direct.clReleaseEvent(command.event);
      }
    }
    pending.clear();
  }
}
