package dev.latq.internal.device.driver;

import dev.latq.internal.device.KernelForm;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * How a device is used. The limits can only lower the device's own: tests stand in for small
 * devices with them.
 *
 * @param maxWorkGroupSize in the standard form
 * @param edit changes each program's source before it is built: tests break kernels with it
 * @param meter is told of every command, if there is one
 * @param progress is run after each build and each first launch
 */
public record Settings(
    Dialect dialect,
    int maxWorkGroupSize,
    long maxBufferBytes,
    long maxMemoryBytes,
    UnaryOperator<String> edit,
    @Nullable Meter meter,
    Runnable progress) {
  /** Enough to hide latency on any GPU, and few enough to leave each its registers. */
  private static final int WORK_GROUP_SIZE = 256;

  public static Settings of(Dialect dialect) {
    return new Settings(
        dialect,
        WORK_GROUP_SIZE,
        Integer.MAX_VALUE,
        Long.MAX_VALUE,
        UnaryOperator.identity(),
        null,
        () -> {});
  }

  public static Settings of(KernelForm form) {
    return of(Dialect.plain(form));
  }

  public KernelForm form() {
    return dialect.form();
  }

  public Settings withDialect(Dialect dialect) {
    return new Settings(
        dialect, maxWorkGroupSize, maxBufferBytes, maxMemoryBytes, edit, meter, progress);
  }

  public Settings withLimits(int maxWorkGroupSize, long maxBufferBytes) {
    return new Settings(
        dialect, maxWorkGroupSize, maxBufferBytes, maxMemoryBytes, edit, meter, progress);
  }

  public Settings withMemory(long maxMemoryBytes) {
    return new Settings(
        dialect, maxWorkGroupSize, maxBufferBytes, maxMemoryBytes, edit, meter, progress);
  }

  public Settings withEdit(UnaryOperator<String> edit) {
    return new Settings(
        dialect, maxWorkGroupSize, maxBufferBytes, maxMemoryBytes, edit, meter, progress);
  }

  public Settings withMeter(Meter meter) {
    return new Settings(
        dialect, maxWorkGroupSize, maxBufferBytes, maxMemoryBytes, edit, meter, progress);
  }

  public Settings withProgress(Runnable progress) {
    return new Settings(
        dialect, maxWorkGroupSize, maxBufferBytes, maxMemoryBytes, edit, meter, progress);
  }
}
