package dev.latq.cli;

import dev.latq.internal.engine.MatrixEngine;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Supplier;

/** An engine that opens on a thread of its own, because a device takes as long as a plan. */
final class PendingEngine implements Supplier<MatrixEngine>, AutoCloseable {
  private final CompletableFuture<MatrixEngine> matrices;

  PendingEngine(String device) {
    matrices =
        CompletableFuture.supplyAsync(
            () -> MatrixEngine.open(device), task -> new Thread(task, "latq-open").start());
  }

  /** Waits for the engine, and throws what opening it threw. */
  @Override
  public MatrixEngine get() {
    try {
      return matrices.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }

  /** Waits even if the engine was never used: a driver may crash if the JVM exits under it. */
  @Override
  public void close() {
    MatrixEngine opened = matrices.exceptionally(ignored -> null).join();
    if (opened != null) {
      opened.close();
    }
  }
}
