package dev.latq.internal.device;

import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.function.ObjIntConsumer;
import java.util.function.Supplier;

/** Workers whose arrays are used again, so that a parallel loop leaves no garbage. */
public final class Spares<T> {
  private final Deque<T> idle = new ConcurrentLinkedDeque<>();
  private final Supplier<T> make;

  public Spares(Supplier<T> make) {
    this.make = make;
  }

  /** Runs tasks 0 to count - 1, each with a worker that no other is using. */
  public void parallel(int count, ObjIntConsumer<T> task) {
    Cores.parallel(
        count,
        number -> {
          T spare = idle.poll();
          T worker = spare == null ? make.get() : spare;
          task.accept(worker, number);
          idle.push(worker);
        });
  }
}
