package dev.latq.cli.terminal;

import dev.latq.internal.batch.Progress;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.concurrent.CancellationException;
import me.tongfei.progressbar.DelegatingProgressBarConsumer;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/**
 * Shows a bar with the time left once work has lasted a while: redrawn in place on a terminal, and
 * as a line now and then in a log. It also asks the work to stop after Ctrl-C.
 */
public final class ProgressDisplay implements Progress.Listener, AutoCloseable {
  private static final int WIDTH = 78;
  private static final int MEGABYTE = 1_000_000;
  private static final Duration TERMINAL_DELAY = Duration.ofMillis(500);
  private static final Duration LOG_DELAY = Duration.ofSeconds(3);

  private final String task;
  private final Console console;
  private final boolean quiet;
  private final boolean terminal;
  private @Nullable ProgressBar bar;
  private boolean inSteps;
  private boolean begun;
  private long begunNanos;
  private String lastDrawing = "";

  public ProgressDisplay(String task, Console console, boolean quiet) {
    this.task = task;
    this.console = console;
    this.quiet = quiet;
    terminal = console.isTerminal();
  }

  @Override
  public boolean update(String item, long done, long total) {
    if (!begun) {
      begun = true;
      begunNanos = System.nanoTime();
    }
    Duration elapsed = Duration.ofNanos(System.nanoTime() - begunNanos);
    if (bar != null) {
      bar.stepTo(done);
    } else if (!quiet && elapsed.compareTo(terminal ? TERMINAL_DELAY : LOG_DELAY) > 0) {
      bar = done < total ? open(done, total, elapsed) : null;
    }
    return !Shutdown.requested();
  }

  /** For work that is counted in steps and not in bytes. Throws after Ctrl-C. */
  public void step(String item, int done, int total) {
    inSteps = true;
    if (!update(item, done, total)) {
      throw new CancellationException();
    }
  }

  /** For work whose own unit would tell a user nothing. */
  public Progress.Listener inPercent() {
    inSteps = true;
    return between(0, 100, 100);
  }

  private ProgressBar open(long done, long total, Duration elapsed) {
    return new ProgressBarBuilder()
        .setTaskName(task)
        .setInitialMax(total)
        .startsFrom(done, elapsed)
        .setUnit(inSteps ? "" : " MB", inSteps ? 1 : MEGABYTE)
        .setSpeedUnit(ChronoUnit.SECONDS)
        .setStyle(ProgressBarStyle.ASCII)
        .setUpdateIntervalMillis(terminal ? 200 : 10_000)
        .setConsumer(
            new DelegatingProgressBarConsumer(terminal ? console::status : this::log, WIDTH))
        .build();
  }

  /** The first drawing has no time left to tell yet, and the last comes twice. */
  private synchronized void log(String drawing) {
    if (!lastDrawing.isEmpty() && !drawing.equals(lastDrawing)) {
      console.line(drawing.stripTrailing());
    }
    lastDrawing = drawing;
  }

  @Override
  public void close() {
    if (bar != null) {
      bar.close();
      console.status("");
    }
  }
}
