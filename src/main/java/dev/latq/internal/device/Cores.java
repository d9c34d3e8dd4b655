package dev.latq.internal.device;

import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntConsumer;

/** A parallel loop. A parallel stream would spin while it waits behind another thread's stream. */
public final class Cores {
  private Cores() {}

  /** How many threads share a loop at most. */
  public static int count() {
    return ForkJoinPool.getCommonPoolParallelism() + 1;
  }

  /**
   * Runs the action for 0 to count - 1, on this thread and on any of the common pool that is free.
   */
  public static void parallel(int count, IntConsumer action) {
    AtomicInteger next = new AtomicInteger();
    Semaphore done = new Semaphore(0);
    AtomicReference<Throwable> failure = new AtomicReference<>();
    Runnable work =
        () -> {
          int mine = 0;
          for (int i = next.getAndIncrement(); i < count; i = next.getAndIncrement(), mine++) {
            try {
              action.accept(i);
            } catch (RuntimeException | Error e) {
              failure.compareAndSet(null, e);
            }
          }
          done.release(mine);
        };
    for (int i = 0; i < Math.min(count - 1, ForkJoinPool.getCommonPoolParallelism()); i++) {
      ForkJoinPool.commonPool().execute(work);
    }
    work.run();
    done.acquireUninterruptibly(count);
    if (failure.get() instanceof Error error) {
      throw error;
    } else if (failure.get() instanceof RuntimeException exception) {
      throw exception;
    }
  }
}
