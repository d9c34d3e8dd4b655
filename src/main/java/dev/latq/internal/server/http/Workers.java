package dev.latq.internal.server.http;

import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * The threads that serve requests, and their patience with clients. The JDK's server would wait for
 * ever, but its sockets are channels, which close when a thread that waits on one is interrupted.
 */
public final class Workers implements Executor, AutoCloseable {
  private final long patienceNanos;
  private final ThreadPoolExecutor pool;
  private final Set<Worker> busy = ConcurrentHashMap.newKeySet();
  private final ScheduledExecutorService watch = Executors.newSingleThreadScheduledExecutor();

  /** With more requests at once than {@code most}, the server closes the connection. */
  public Workers(int most, Duration patience) {
    patienceNanos = patience.toNanos();
    pool =
        new ThreadPoolExecutor(
            0, most, 30, TimeUnit.SECONDS, new SynchronousQueue<>(), work -> new Worker(work));
    var unused =
        watch.scheduleWithFixedDelay(
            () -> busy.forEach(Worker::check), 0, patienceNanos / 10, TimeUnit.NANOSECONDS);
  }

  /** The work begins by reading the request, so the clock runs from the start. */
  @Override
  public void execute(Runnable request) {
    pool.execute(
        () -> {
          Worker worker = current();
          worker.startClock();
          busy.add(worker);
          try {
            request.run();
          } finally {
            worker.stopClock();
            busy.remove(worker);
          }
        });
  }

  static Worker current() {
    return (Worker) Thread.currentThread();
  }

  /** Waits until no request is being served, or the time is over. */
  public void awaitIdle(Duration time) {
    long end = System.nanoTime() + time.toNanos();
    try {
      while (!busy.isEmpty() && end - System.nanoTime() > 0) {
        Thread.sleep(10);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public void close() {
    watch.shutdownNow();
    pool.shutdownNow();
  }

  /** A thread, with a clock that runs while it waits for its client. */
  final class Worker extends Thread {
    private final Object clock = new Object();
    private boolean waiting;
    private long since;

    Worker(Runnable work) {
      super(work, "latq-request");
    }

    void startClock() {
      synchronized (clock) {
        waiting = true;
        since = System.nanoTime();
      }
    }

    void stopClock() {
      synchronized (clock) {
        waiting = false;
      }
    }

    private void check() {
      synchronized (clock) {
        if (waiting && System.nanoTime() - since > patienceNanos) {
          interrupt();
        }
      }
    }
  }
}
