package dev.latq.internal.engine;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.Dispatcher;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.product.DeviceMatrix;
import java.util.List;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A run of rows on whichever device is fit for it. If that one fails, the rows move. Thread-safe.
 */
final class Placement implements AutoCloseable {
  private record Loaded(ManagedDevice device, DeviceMatrix matrix) {}

  private final Dispatcher dispatcher;
  private final List<Check> loadChecks;
  private final Run run;
  private final ReadWriteLock use = new ReentrantReadWriteLock();
  private @Nullable Loaded loaded;

  /** Kept only where a failed device is replaced. */
  private @Nullable Origin origin;

  Placement(
      Dispatcher dispatcher, List<Check> loadChecks, CodedMatrix matrix, Run run, Origin origin) {
    this.dispatcher = dispatcher;
    this.loadChecks = loadChecks;
    this.run = run;
    this.origin = dispatcher.fallsBack() ? origin : null;
    load(matrix);
  }

  private void load(CodedMatrix matrix) {
    loaded =
        dispatcher.call(
            loadChecks,
            Dispatcher.EMPTIEST,
            device ->
                new Loaded(device, MatrixEngine.load(device, matrix, run.first(), run.count())));
  }

  /** Runs work that may be repeated, on a device that has passed the checks. */
  void run(List<Check> checks, BiConsumer<Stream, DeviceMatrix> work) {
    while (true) {
      Loaded present;
      use.readLock().lock();
      try {
        present = loaded;
        if (present == null) {
          throw new IllegalStateException("the matrix is closed");
        }
        if (dispatcher.whileOpen(
            () -> !present.device.retired() && attempt(present, checks, work))) {
          return;
        }
      } finally {
        use.readLock().unlock();
      }
      move(present);
    }
  }

  private boolean attempt(
      Loaded present, List<Check> checks, BiConsumer<Stream, DeviceMatrix> work) {
    try {
      return Dispatcher.makingRoom(
          present.device,
          checks,
          device ->
              device.run(
                  stream -> {
                    work.accept(stream, present.matrix);
                    return true;
                  }));
    } catch (DeviceMemoryException e) {
      throw Dispatcher.lack(present.device, e);
    } catch (DeviceException e) {
      dispatcher.retire(present.device, e);
      return false;
    }
  }

  /** The old copy goes first: another form of the same device needs its room. */
  private void move(Loaded failed) {
    use.writeLock().lock();
    try {
      if (failed.equals(loaded) && origin != null) {
        failed.matrix.close();
        origin.lend(this::load);
      }
    } finally {
      use.writeLock().unlock();
    }
  }

  @Override
  public void close() {
    use.writeLock().lock();
    try {
      if (loaded != null) {
        loaded.matrix.close();
        loaded = null;
        origin = null;
      }
    } finally {
      use.writeLock().unlock();
    }
  }
}
