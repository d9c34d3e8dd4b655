package dev.latq.internal.engine.dispatch;

import dev.latq.LatqException;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.check.FormException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Chooses a device for each task. All give the same bits, so a task that one fails, or has no room
 * for, is simply run again on another, and in the end in Java, if falling back is allowed.
 */
public final class Dispatcher {
  private static final Logger LOG = LoggerFactory.getLogger(Dispatcher.class);

  /** The order that shares out tasks. */
  public static final Comparator<ManagedDevice> LEAST_BUSY =
      Comparator.comparingInt(each -> each.busy.get());

  /** The order that shares out what stays. */
  public static final Comparator<ManagedDevice> EMPTIEST =
      Comparator.<ManagedDevice>comparingLong(each -> each.device.usedBytes())
          .thenComparing(LEAST_BUSY);

  final ExecutorService threads = Executors.newCachedThreadPool(Dispatcher::thread);
  private final List<ManagedDevice> all = new ArrayList<>();
  private final @Nullable Reserves reserves;
  private final ReadWriteLock use = new ReentrantReadWriteLock();

  /** Taken to replace devices, which may compile. Work on those that are left does not take it. */
  private final Object replacing = new Object();

  private volatile List<ManagedDevice> healthy;
  private @Nullable ManagedDevice java;
  private boolean closed;
  private boolean warnedOfFailure;
  private final AtomicBoolean warnedOfLack = new AtomicBoolean();

  /** Takes over the devices. With no reserves, a failure is an error. */
  public Dispatcher(List<ManagedDevice> devices, @Nullable Reserves reserves) {
    this.reserves = reserves;
    healthy = List.copyOf(devices);
    all.addAll(devices);
  }

  static Thread thread(Runnable task) {
    Thread thread = new Thread(task, "latq-worker");
    thread.setDaemon(true);
    return thread;
  }

  /** Runs a task on the least busy device that passes the checks. */
  public <T> T call(List<Check> checks, Function<ManagedDevice, T> task) {
    return call(checks, LEAST_BUSY, task);
  }

  /** The same on the first device in another order. */
  public <T> T call(
      List<Check> checks, Comparator<ManagedDevice> order, Function<ManagedDevice, T> task) {
    return whileOpen(
        () -> {
          Map<ManagedDevice, DeviceMemoryException> full = new LinkedHashMap<>();
          while (true) {
            ManagedDevice device = claim(order, full);
            try {
              return makingRoom(device, checks, task);
            } catch (DeviceMemoryException e) {
              full.put(device, e);
            } catch (DeviceException e) {
              retire(device, e);
            } finally {
              device.busy.decrementAndGet();
            }
          }
        });
  }

  /** Runs a task on one device; if that lacks memory, once more without the idle streams' own. */
  public static <T> T makingRoom(
      ManagedDevice device, List<Check> checks, Function<ManagedDevice, T> task) {
    try {
      device.require(checks);
      return task.apply(device);
    } catch (DeviceMemoryException e) {
      device.freeIdle();
      device.require(checks);
      return task.apply(device);
    }
  }

  private ManagedDevice claim(
      Comparator<ManagedDevice> order, Map<ManagedDevice, DeviceMemoryException> full) {
    synchronized (this) {
      ManagedDevice best = null;
      for (ManagedDevice device : healthy) {
        if (!full.containsKey(device) && (best == null || order.compare(device, best) < 0)) {
          best = device;
        }
      }
      if (best != null) {
        best.busy.incrementAndGet();
        return best;
      }
    }
    ManagedDevice spare = whenAllAreFull(full);
    spare.busy.incrementAndGet();
    return spare;
  }

  private ManagedDevice whenAllAreFull(Map<ManagedDevice, DeviceMemoryException> full) {
    Map.Entry<ManagedDevice, DeviceMemoryException> first = full.entrySet().iterator().next();
    if (reserves == null || full.containsKey(java())) {
      throw lack(first.getKey(), first.getValue());
    }
    if (!warnedOfLack.getAndSet(true)) {
      LOG.warn(
          "{} has too little memory: {}. What does not fit goes to {}, which gives the same bits",
          first.getKey().device.name(),
          first.getValue().getMessage(),
          java().device.name());
    }
    return java();
  }

  /** What the user is told where work has nowhere else to go. */
  public static LatqException lack(ManagedDevice device, DeviceMemoryException cause) {
    return new LatqException(
        "%s has too little memory: %s. Close what is not needed, take fewer bits, or take another device"
            .formatted(device.device.name(), cause.getMessage()),
        cause);
  }

  private synchronized ManagedDevice java() {
    if (java == null) {
      java = new ManagedDevice(JavaDevice.fast(), null);
      all.add(java);
    }
    return java;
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

  /** Takes a device out of use; or throws, if it was asked for by name. */
  public void retire(ManagedDevice device, DeviceException failure) {
    if (reserves == null || device.device instanceof JavaDevice) {
      throw new LatqException(
          "%s failed: %s. Use the device cpu, which gives the same bits, or auto to fall back to it"
              .formatted(device.device.name(), failure.getMessage()),
          failure);
    }
    Reserves next = reserves;
    whileOpen(() -> replace(device, failure, next));
  }

  private boolean replace(ManagedDevice device, DeviceException failure, Reserves next) {
    synchronized (replacing) {
      List<ManagedDevice> left = new ArrayList<>(healthy);
      if (!left.remove(device)) {
        return false;
      }
      if (left.isEmpty()) {
        left.addAll(next.next(failure instanceof FormException));
        synchronized (this) {
          all.addAll(left);
        }
      }
      healthy = left.isEmpty() ? List.of(java()) : List.copyOf(left);
      device.retire();
      // The forms and drivers that fail in a row, before any has worked, are one warning.
      LOG.atLevel(
              warnedOfFailure && !device.proven()
                  ? org.slf4j.event.Level.INFO
                  : org.slf4j.event.Level.WARN)
          .log(
              "{} failed: {}. Going on with {}, which gives the same bits",
              device.device.name(),
              failure.getMessage(),
              names());
      warnedOfFailure = true;
      return true;
    }
  }

  /** Those in use now: at least one. */
  public List<ManagedDevice> devices() {
    return healthy;
  }

  public boolean fallsBack() {
    return reserves != null;
  }

  public String names() {
    return String.join(" and ", healthy.stream().map(each -> each.device.name()).toList());
  }

  /** Waits for running tasks, then frees the devices. */
  public void close() {
    use.writeLock().lock();
    try {
      if (!closed) {
        closed = true;
        threads.shutdown();
        all.forEach(ManagedDevice::close);
      }
    } finally {
      use.writeLock().unlock();
    }
  }
}
