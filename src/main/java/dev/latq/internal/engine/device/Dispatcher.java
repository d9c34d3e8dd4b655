package dev.latq.internal.engine.device;

import dev.latq.LatqException;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.fast.FastBackend;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BiFunction;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Shares tasks among devices. All give the same bits, so a task that one fails is simply run again
 * on another, and in the end in Java, if falling back is allowed.
 */
public final class Dispatcher {
  private static final Logger LOG = LoggerFactory.getLogger(Dispatcher.class);

  /** While one task computes, another reads or copies. */
  private static final int TASKS_PER_DEVICE = 2;

  private final List<Device> all = new ArrayList<>();
  private final List<Device> healthy = new ArrayList<>();
  private final boolean guarded;
  private final @Nullable Supplier<List<Backend>> reserves;
  private final int window;
  private final ReadWriteLock use = new ReentrantReadWriteLock();
  private boolean closed;
  private final ExecutorService threads =
      Executors.newCachedThreadPool(
          task -> {
            Thread thread = new Thread(task, "latq-worker");
            thread.setDaemon(true);
            return thread;
          });

  /**
   * @param reserves opens the next devices when all have failed, or none if only Java is left; null
   *     forbids falling back
   */
  public Dispatcher(
      List<Backend> backends, boolean guarded, @Nullable Supplier<List<Backend>> reserves) {
    this.guarded = guarded;
    this.reserves = reserves;
    window = TASKS_PER_DEVICE * backends.size();
    backends.forEach(backend -> add(new Device(backend, guarded)));
  }

  private void add(Device device) {
    all.add(device);
    healthy.add(device);
  }

  /** Runs a task on the least busy device, again on another if that one fails. */
  public <T> T call(SelfCheck check, Function<Device, T> task) {
    return call(check, backend -> false, task);
  }

  private <T> T call(SelfCheck check, Predicate<Backend> preferred, Function<Device, T> task) {
    return whileOpen(
        () -> {
          while (true) {
            Device device = claim(preferred);
            try {
              device.require(check);
              return task.apply(device);
            } catch (DeviceException e) {
              retire(device, e);
            } finally {
              device.busy.decrementAndGet();
            }
          }
        });
  }

  /** Runs numbered tasks side by side and hands over their results in order, on this thread. */
  public <T> void inOrder(
      int count, SelfCheck check, BiFunction<Session, Integer, T> task, Consumer<T> sink) {
    inOrder(count, check, (number, backend) -> false, task, sink);
  }

  /** The same, where a task goes to a device that holds its input already, if there is one. */
  public <T> void inOrder(
      int count,
      SelfCheck check,
      BiPredicate<Integer, Backend> holds,
      BiFunction<Session, Integer, T> task,
      Consumer<T> sink) {
    IntFunction<T> run =
        number ->
            call(
                check,
                backend -> holds.test(number, backend),
                device -> device.run(session -> task.apply(session, number)));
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
              whileOpen(() -> CompletableFuture.supplyAsync(() -> run.apply(number), threads)));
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

  /** Keeps {@link #close} waiting until the work is done. */
  public <T> T whileOpen(Supplier<T> work) {
    use.readLock().lock();
    try {
      if (closed) {
        throw new IllegalStateException("the engine is closed");
      }
      return work.get();
    } finally {
      use.readLock().unlock();
    }
  }

  private synchronized Device claim(Predicate<Backend> preferred) {
    Device best = healthy.get(0);
    for (Device device : healthy) {
      if (preferred.test(device.backend)) {
        best = device;
        break;
      }
      best = device.busy.get() < best.busy.get() ? device : best;
    }
    best.busy.incrementAndGet();
    return best;
  }

  /** Takes a device out of use, with one warning; or fails, if it was asked for by name. */
  public synchronized void retire(Device device, DeviceException failure) {
    if (reserves == null || device.backend instanceof FastBackend) {
      throw new LatqException(
          "%s failed: %s. Use the device cpu, which gives the same bits, or auto to fall back to it"
              .formatted(device.backend.name(), failure.getMessage()),
          failure);
    }
    if (healthy.remove(device)) {
      if (healthy.isEmpty()) {
        reserves.get().forEach(backend -> add(new Device(backend, guarded)));
      }
      if (healthy.isEmpty()) {
        add(new Device(new FastBackend(), false));
      }
      LOG.warn(
          "{} failed: {}. Going on with {}, which gives the same bits",
          device.backend.name(),
          failure.getMessage(),
          names());
    }
  }

  public synchronized Backend first() {
    return healthy.get(0).backend;
  }

  public boolean fallsBack() {
    return reserves != null;
  }

  public synchronized String names() {
    return String.join(" and ", healthy.stream().map(device -> device.backend.name()).toList());
  }

  /** Waits for running tasks, then frees the devices. */
  public void close() {
    use.writeLock().lock();
    try {
      if (!closed) {
        closed = true;
        threads.shutdown();
        all.forEach(Device::close);
      }
    } finally {
      use.writeLock().unlock();
    }
  }
}
