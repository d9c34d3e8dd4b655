package dev.latq.cli;

import dev.latq.internal.codec.Codec;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Supplier;

/** A codec that opens on a thread of its own, because a device takes as long as a plan. */
final class PendingCodec implements Supplier<Codec>, AutoCloseable {
  private final CompletableFuture<Codec> codec;

  PendingCodec(String device) {
    codec =
        CompletableFuture.supplyAsync(
            () -> Codec.open(device), task -> new Thread(task, "latq-open").start());
  }

  /** Waits for the codec, and throws what opening it threw. */
  @Override
  public Codec get() {
    try {
      return codec.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }

  /** Waits even if the codec was never used: a driver may crash if the JVM exits under it. */
  @Override
  public void close() {
    Codec opened = codec.exceptionally(ignored -> null).join();
    if (opened != null) {
      opened.close();
    }
  }
}
