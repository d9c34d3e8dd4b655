package dev.latq.internal.verify;

import dev.latq.LatqException;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import dev.latq.internal.device.twin.TwinDevice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.check.Trial;
import dev.latq.internal.engine.check.Trials;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.ObjIntConsumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Runs the suite on an OpenCL device in child JVMs: one process compiles on only one core, and a
 * driver that crashes is then a finding like any other.
 */
public final class ParallelVerification {
  private final Trials trials;
  private final Dialect dialect;
  private final List<Case> cases = Suite.cases(false);
  private final ObjIntConsumer<Case> listener;
  private final BitSet left = new BitSet();
  private final Map<String, Long> compared = new TreeMap<>();
  private int passed;
  private int firstFailed = Integer.MAX_VALUE;
  private @Nullable String difference;

  /** For the cases that no child can take. */
  private @Nullable OpenClDevice own;

  private ParallelVerification(Trials trials, Dialect dialect, ObjIntConsumer<Case> listener) {
    this.trials = trials;
    this.dialect = dialect;
    this.listener = listener;
  }

  /**
   * Gives the difference of the earliest case that has one.
   *
   * @param listener is told each case beforehand, with how many have passed
   */
  public static Verification run(
      Trials trials, Dialect dialect, boolean coreOnly, ObjIntConsumer<Case> listener) {
    return new ParallelVerification(trials, dialect, listener).run(coreOnly);
  }

  private Verification run(boolean coreOnly) {
    IntStream.range(0, cases.size())
        .filter(i -> !coreOnly || cases.get(i).core())
        .forEach(left::set);
    int[] numbers = left.stream().toArray();
    List<CompletableFuture<Void>> workers = new ArrayList<>();
    // Neighbouring cases share their programs, so the workers start far apart.
    for (int i = 0; i < Trials.AT_ONCE; i++) {
      int start = numbers[i * numbers.length / Trials.AT_ONCE];
      workers.add(
          CompletableFuture.runAsync(
              () -> work(start), task -> new Thread(task, "latq-verify").start()));
    }
    try {
      CompletableFuture.allOf(workers.toArray(CompletableFuture<?>[]::new)).join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    } finally {
      if (own != null) {
        own.close();
      }
    }
    return new Verification(
        trials.device.toString(), difference == null, numbers.length, passed, compared, difference);
  }

  private void work(int start) {
    for (int next = claim(start); next >= 0; next = claim(next)) {
      Trial trial = trial(next);
      try {
        count(trials.run(dialect, trial, () -> trial.run(own())));
      } catch (DeviceException e) {
        fail(next, String.valueOf(e.getMessage()));
      }
    }
  }

  /** Its answer is each stage and its count, with tabs between them all. */
  private static Trial trial(int number) {
    return device -> {
      TwinDevice twin = new TwinDevice(device);
      try (MatrixEngine matrices = MatrixEngine.bare(twin)) {
        Suite.cases(false).get(number).job().accept(matrices);
      } catch (LatqException e) {
        throw e.getCause() instanceof DeviceException cause ? cause : e;
      }
      StringBuilder answer = new StringBuilder();
      twin.compared()
          .forEach((stage, count) -> answer.append(stage).append('\t').append(count).append('\t'));
      return answer.toString();
    };
  }

  private synchronized OpenClDevice own() {
    if (own == null) {
      own = new OpenClDevice(trials.device, Settings.of(dialect));
    }
    return own;
  }

  /** The next case from here on, or else the last that is left; -1 if none is. */
  private synchronized int claim(int from) {
    int next = left.nextSetBit(from) >= 0 ? left.nextSetBit(from) : left.length() - 1;
    if (next >= 0) {
      left.clear(next);
      listener.accept(cases.get(next), passed);
    }
    return next;
  }

  private synchronized void count(String answer) {
    String[] cells = answer.split("\t", -1);
    for (int i = 0; i + 1 < cells.length; i += 2) {
      compared.merge(cells[i], Long.parseLong(cells[i + 1]), Long::sum);
    }
    passed++;
  }

  private synchronized void fail(int number, String reason) {
    left.clear(number, cases.size());
    if (number < firstFailed) {
      firstFailed = number;
      difference = cases.get(number).name() + ": " + reason;
    }
  }
}
