package dev.latq.internal.engine.check;

import dev.latq.LatqException;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.device.twin.TwinDevice;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The checks that one device has passed. A thread waits only for those that it needs. */
@SuppressWarnings("serial") // Its lambdas go only to our own child.
public final class Checker {
  private static final Logger LOG = LoggerFactory.getLogger(Checker.class);

  private final Device device;
  private final @Nullable Trials trials;
  private final Set<String> passed = ConcurrentHashMap.newKeySet();
  private final Set<String> announced = ConcurrentHashMap.newKeySet();
  private final Map<String, Object> locks = new ConcurrentHashMap<>();

  /** With no trials, checks run in this process, and no verdict is kept. */
  public Checker(Device device, @Nullable Trials trials) {
    this.device = device;
    this.trials = trials;
  }

  /** Throws a {@link FormException} if the device fails one. */
  public void require(List<Check> checks) {
    for (Check check : checks) {
      if (!passed.contains(check.key())) {
        try {
          pass(check, () -> run(check, device));
        } catch (DeviceMemoryException e) {
          throw e;
        } catch (DeviceException e) {
          throw new FormException(e);
        }
      }
    }
  }

  private void pass(Check check, Supplier<String> here) {
    synchronized (locks.computeIfAbsent(check.description(), key -> new Object())) {
      if (isKnown(check)) {
        return;
      }
      if (trials == null) {
        String unused = here.get();
      } else {
        if (announced.add(check.description())) {
          LOG.info("Compiling and checking {}, once for this driver", check.description());
        }
        trials.runAndKeep(dialect(), check.key(), there -> run(check, there), here);
      }
      passed.add(check.key());
    }
  }

  private boolean isKnown(Check check) {
    if (!passed.contains(check.key())
        && trials != null
        && trials.known(dialect(), check.key()).isPresent()) {
      passed.add(check.key());
    }
    return passed.contains(check.key());
  }

  private Dialect dialect() {
    return ((OpenClDevice) device).settings.dialect();
  }

  private static String run(Check check, Device device) {
    try (TwinDevice twin = new TwinDevice(device)) {
      check.run(twin);
      return "";
    } catch (LatqException e) {
      // An engine on the twin cannot fall back, but the caller's may.
      throw e.getCause() instanceof DeviceException failure ? failure : e;
    }
  }

  /**
   * Starts checks that will soon be required, on all cores. They run in children or not at all, and
   * stop at the first failure, which whoever requires them meets again.
   */
  public void prepare(List<Check> checks, Executor threads) {
    Trials children = trials;
    if (children == null) {
      return;
    }
    Map<String, List<Check>> byPrograms = new LinkedHashMap<>();
    checks.forEach(
        check ->
            byPrograms.computeIfAbsent(check.description(), key -> new ArrayList<>()).add(check));
    Deque<List<Check>> left = new ConcurrentLinkedDeque<>(byPrograms.values());
    for (int i = 0; i < Math.min(Trials.AT_ONCE, byPrograms.size()); i++) {
      threads.execute(() -> work(left));
    }
  }

  private void work(Deque<List<Check>> left) {
    try {
      for (List<Check> next = left.poll(); next != null; next = left.poll()) {
        next.forEach(check -> pass(check, Checker::refuse));
      }
    } catch (LatqException | IllegalStateException e) {
      LOG.debug("Checks ahead of time end: {}", e.getMessage());
      left.clear();
    }
  }

  private static String refuse() {
    throw new IllegalStateException("no child can run them");
  }

  public void close() {
    if (trials != null) {
      trials.close();
    }
  }
}
