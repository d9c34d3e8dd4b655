package dev.latq.internal.backend.driver;

import java.util.function.UnaryOperator;

/**
 * How a device is used. The limits can only lower the device's own: tests stand in for small
 * devices with them.
 *
 * @param maxTeam the most work-items per work-group in the standard form
 * @param edit changes each program's source before it is built: tests break kernels with it
 */
public record Settings(
    KernelForm form, int maxTeam, long maxBufferBytes, UnaryOperator<String> edit) {
  /** Enough to hide latency on any GPU, and few enough to leave each its registers. */
  private static final int TEAM = 256;

  public static Settings of(KernelForm form) {
    return new Settings(form, TEAM, Integer.MAX_VALUE, UnaryOperator.identity());
  }

  public Settings withLimits(int maxTeam, long maxBufferBytes) {
    return new Settings(form, maxTeam, maxBufferBytes, edit);
  }

  public Settings withEdit(UnaryOperator<String> edit) {
    return new Settings(form, maxTeam, maxBufferBytes, edit);
  }
}
