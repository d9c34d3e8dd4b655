package dev.latq.internal.engine;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Supplier;

/** An engine that opens on a thread of its own, while its user reads the files. */
public final class PendingEngine implements Supplier<MatrixEngine>, AutoCloseable {
  private final CompletableFuture<MatrixEngine> matrices;

  public PendingEngine(String device) {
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
