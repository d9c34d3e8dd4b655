package dev.latq.internal.engine.device;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Session;
import java.util.Deque;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A back end with its idle session, whose buffers later calls reuse, and the checks it passed. */
public final class Device {
  public final Backend backend;
  final AtomicInteger busy = new AtomicInteger();
  private final boolean guarded;
  private final Deque<Session> idle = new ConcurrentLinkedDeque<>();
  private final AtomicReference<byte @Nullable []> spare = new AtomicReference<>();
  private final Set<String> passed = new HashSet<>();

  /**
   * @param guarded whether kernels are checked against Java before their first use
   */
  Device(Backend backend, boolean guarded) {
    this.backend = backend;
    this.guarded = guarded;
  }

  public synchronized void require(SelfCheck check) {
    check
        .jobs()
        .forEach(
            (key, job) -> {
              if (guarded && !passed.contains(key)) {
                job.accept(backend);
                passed.add(key);
              }
            });
  }

  public <T> T run(Function<Session, T> task) {
    Session session = idle.poll();
    if (session == null) {
      session = backend.open();
    }
    try {
      return task.apply(session);
    } finally {
      idle.push(session);
    }
  }

  /** An array of at least this length, to give back for the next load. */
  public byte[] borrow(int length) {
    byte[] array = spare.getAndSet(null);
    return array == null || array.length < length ? new byte[length] : array;
  }

  public void giveBack(byte[] array) {
    spare.set(array);
  }

  void close() {
    idle.forEach(Session::close);
    idle.clear();
    backend.close();
  }
}
