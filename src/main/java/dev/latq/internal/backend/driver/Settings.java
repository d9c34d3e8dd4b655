package dev.latq.internal.backend.driver;

import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * How a device is used. The limits can only lower the device's own: tests stand in for small
 * devices with them.
 *
 * @param maxTeam the most work-items per work-group in the standard form
 * @param edit changes each program's source before it is built: tests break kernels with it
 * @param meter is told of every command, if there is one
 */
public record Settings(
    KernelForm form,
    int maxTeam,
    long maxBufferBytes,
    UnaryOperator<String> edit,
    @Nullable Meter meter) {
  /** Enough to hide latency on any GPU, and few enough to leave each its registers. */
  private static final int TEAM = 256;

  public static Settings of(KernelForm form) {
    return new Settings(form, TEAM, Integer.MAX_VALUE, UnaryOperator.identity(), null);
  }

  public Settings withLimits(int maxTeam, long maxBufferBytes) {
    return new Settings(form, maxTeam, maxBufferBytes, edit, meter);
  }

  public Settings withEdit(UnaryOperator<String> edit) {
    return new Settings(form, maxTeam, maxBufferBytes, edit, meter);
  }

  public Settings withMeter(Meter meter) {
    return new Settings(form, maxTeam, maxBufferBytes, edit, meter);
  }
}
