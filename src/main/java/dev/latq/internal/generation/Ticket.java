package dev.latq.internal.generation;

import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** A task's place in a {@link Batch}, and its steps as they come. Closing it gives the place up. */
public final class Ticket implements AutoCloseable {
  final Generation generation;

  /** The batch never waits for a reader. The task's limit on tokens bounds what gathers here. */
  private final BlockingQueue<Supplier<Step>> steps = new LinkedBlockingQueue<>();

  private volatile boolean closed;

  Ticket(Generation generation) {
    this.generation = generation;
  }

  /** The next step, unless it takes longer. Throws what has ended the task. */
  public Optional<Step> poll(long nanos) throws InterruptedException {
    return Optional.ofNullable(steps.poll(nanos, TimeUnit.NANOSECONDS)).map(Supplier::get);
  }

  void give(Step step) {
    steps.add(() -> step);
  }

  void fail(RuntimeException failure) {
    steps.add(
        () -> {
          throw failure;
        });
  }

  boolean isClosed() {
    return closed;
  }

  @Override
  public void close() {
    closed = true;
  }
}
