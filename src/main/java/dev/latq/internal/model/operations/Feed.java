package dev.latq.internal.model.operations;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.product.Activate;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A step on each token's row, and the making of an operand from its result. A CPU does both in one
 * launch. Kernel: feed.cl.
 */
public record Feed(Step step, Activate activate) implements Operation {
  /** An operation that feed.cl can do. */
  sealed interface Step extends Operation permits AddAndNorm, Gate {
    /** Dense floats, a row per token. */
    DeviceTensor output();

    /** The kernel's parameters from other to how. */
    Object[] feedArguments();
  }

  /** Queues a recorder's operations, with each step that a product reads joined to it. */
  public static void joining(Commands commands, Consumer<Commands> recorder) {
    Joiner joiner = new Joiner(commands);
    recorder.accept(joiner);
    joiner.release();
  }

  /** Holds a step back until it has seen what follows. */
  private static final class Joiner implements Commands {
    private final Commands next;
    private @Nullable Step held;

    Joiner(Commands next) {
      this.next = next;
    }

    @Override
    public Device device() {
      return next.device();
    }

    @Override
    public Scratch scratch() {
      return next.scratch();
    }

    @Override
    public void add(Operation operation) {
      if (held != null
          && operation instanceof Activate activate
          && same(held.output(), activate.floats().tensor())) {
        next.add(new Feed(held, activate));
        held = null;
        return;
      }
      release();
      if (operation instanceof Step step) {
        held = step;
      } else {
        next.add(operation);
      }
    }

    void release() {
      if (held != null) {
        next.add(held);
        held = null;
      }
    }

    private static boolean same(DeviceTensor a, DeviceTensor b) {
      return a.memory().equals(b.memory())
          && a.offset == b.offset
          && a.rows == b.rows
          && a.columns == b.columns
          && a.pitch == b.pitch;
    }
  }

  @Override
  public void specify(Heap heap) {
    step.specify(heap);
    activate.specify(heap);
  }

  @Override
  public void launch(Launcher launcher) {
    if (!launcher.form().wide()) {
      step.launch(launcher);
      activate.launch(launcher);
      return;
    }
    int workGroups = launcher.workGroupsFor(step.output().rows);
    launcher
        .kernel(Programs.DECODER, "feed")
        .overWorkGroups(
            workGroups,
            step.output(),
            step.feedArguments(),
            activate.arguments(launcher, workGroups));
  }

  @Override
  public List<Result> results() {
    List<Result> results = new ArrayList<>(step.results());
    results.addAll(activate.results());
    return results;
  }
}
