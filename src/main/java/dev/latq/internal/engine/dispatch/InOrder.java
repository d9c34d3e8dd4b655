package dev.latq.internal.engine.dispatch;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.check.Check;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.BiFunction;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.IntFunction;

/**
 * Runs numbered tasks side by side, and hands over their results in order, on the caller's thread.
 */
public final class InOrder {
  /** While one task computes, another reads or copies. */
  private static final int TASKS_PER_DEVICE = 2;

  private InOrder() {}

  public static <T> void run(
      Dispatcher dispatcher,
      int count,
      List<Check> checks,
      BiFunction<Stream, Integer, T> task,
      Consumer<T> sink) {
    run(dispatcher, count, checks, (number, device) -> false, task, sink);
  }

  /** The same, where a task goes to a device that holds its input already, if there is one. */
  public static <T> void run(
      Dispatcher dispatcher,
      int count,
      List<Check> checks,
      BiPredicate<Integer, Device> holds,
      BiFunction<Stream, Integer, T> task,
      Consumer<T> sink) {
    IntFunction<T> run =
        number ->
            dispatcher.call(
                checks,
                Comparator.<ManagedDevice, Boolean>comparing(
                        each -> !holds.test(number, each.device))
                    .thenComparing(Dispatcher.LEAST_BUSY),
                device -> device.run(stream -> task.apply(stream, number)));
    int window = TASKS_PER_DEVICE * dispatcher.devices().size();
    if (count == 1) {
      sink.accept(run.apply(0));
      return;
    }
    Deque<CompletableFuture<T>> running = new ArrayDeque<>();
    try {
      for (int next = 0, done = 0; done < count; done++) {
        for (; next < count && running.size() <= window; next++) {
          int number = next;
          running.add(
              dispatcher.whileOpen(
                  () ->
                      CompletableFuture.supplyAsync(() -> run.apply(number), dispatcher.threads)));
        }
        sink.accept(running.remove().join());
      }
    } catch (CompletionException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    } finally {
      // The caller may close the source as soon as this returns.
      running.forEach(future -> future.handle((result, failure) -> 0).join());
    }
  }
}
