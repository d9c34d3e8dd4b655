package dev.latq.cli.terminal;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** Gives a command a moment to stop in good order after Ctrl-C or SIGTERM. */
public final class Shutdown {
  private static final int PATIENCE_SECONDS = 3;
  private static final CountDownLatch COMMAND_ENDED = new CountDownLatch(1);

  private static volatile boolean requested;
  private static volatile boolean watched;

  private Shutdown() {}

  public static void install() {
    Runtime.getRuntime().addShutdownHook(new Thread(Shutdown::awaitCommand, "latq-shutdown"));
  }

  /** Whether the command should stop. One that has never asked is not waited for. */
  public static boolean requested() {
    watched = true;
    return requested;
  }

  /** Exits with this status, unless a signal has already decided on another. */
  public static void exit(int status) {
    boolean signalled = requested;
    COMMAND_ENDED.countDown();
    if (!signalled) {
      System.exit(status);
    }
  }

  private static void awaitCommand() {
    requested = true;
    try {
      COMMAND_ENDED.await(watched ? PATIENCE_SECONDS : 0, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
