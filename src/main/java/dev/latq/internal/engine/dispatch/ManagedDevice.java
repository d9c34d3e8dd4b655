package dev.latq.internal.engine.dispatch;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.check.Checker;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A device as an engine holds it: with the checks that it has passed, and streams to lend. */
public final class ManagedDevice {
  /** Further threads wait their turn, so that a burst of them does not multiply the scratch. */
  private static final int STREAMS = Math.max(4, Runtime.getRuntime().availableProcessors());

  /** What all idle streams may keep for later calls. */
  private static final long IDLE_BYTES = 256 << 20;

  public final Device device;
  final AtomicInteger busy = new AtomicInteger();
  private final @Nullable Checker checker;
  private final Semaphore turns = new Semaphore(STREAMS);
  private final Deque<Stream> idle = new ArrayDeque<>();
  private final Set<Stream> opened = Collections.newSetFromMap(new WeakHashMap<>());
  private long idleBytes;
  private volatile boolean retired;
  private volatile boolean proven;

  /** With no checker, the device is trusted. */
  public ManagedDevice(Device device, @Nullable Checker checker) {
    this.device = device;
    this.checker = checker;
  }

  /** Whether it has failed. It then serves nothing, and what was loaded on it must move. */
  public boolean retired() {
    return retired;
  }

  void retire() {
    retired = true;
    freeIdle();
  }

  /** Whether it has ever passed the checks for some work. */
  boolean proven() {
    return proven;
  }

  public void require(List<Check> checks) {
    if (checker != null) {
      checker.require(checks);
    }
    proven = true;
  }

  /** Starts checks in the background, on all cores. */
  public void prepare(List<Check> checks) {
    if (checker != null) {
      checker.prepare(checks, task -> Dispatcher.thread(task).start());
    }
  }

  /**
   * Lends a stream, and waits for what the task leaves on it. After any failure the stream is
   * drained and closed, so that nothing is freed under its work.
   */
  public <T> T run(Function<Stream, T> task) {
    turns.acquireUninterruptibly();
    try {
      Stream stream = takeIdle();
      try {
        T result = task.apply(stream);
        stream.finish();
        giveBack(stream);
        return result;
      } catch (RuntimeException | Error e) {
        stream.close();
        throw e;
      }
    } finally {
      turns.release();
    }
  }

  private synchronized Stream takeIdle() {
    Stream stream = idle.poll();
    idleBytes -= stream == null ? 0 : stream.keptBytes();
    return stream == null ? device.open() : stream;
  }

  private synchronized void giveBack(Stream stream) {
    idle.push(stream);
    idleBytes += stream.keptBytes();
    // The latest stays whatever its size, so that a warm call allocates nothing.
    while (idleBytes > IDLE_BYTES && idle.size() > 1) {
      Stream oldest = idle.removeLast();
      idleBytes -= oldest.keptBytes();
      oldest.close();
    }
  }

  /** A stream for the caller to keep. It is closed with the engine at the latest. */
  public synchronized Stream open() {
    Stream stream = device.open();
    opened.add(stream);
    return stream;
  }

  /** Gives back the memory that idle streams keep. */
  public synchronized void freeIdle() {
    idle.forEach(Stream::close);
    idle.clear();
    idleBytes = 0;
  }

  public synchronized void close() {
    if (checker != null) {
      checker.close();
    }
    freeIdle();
    opened.forEach(Stream::close);
    device.close();
  }
}
