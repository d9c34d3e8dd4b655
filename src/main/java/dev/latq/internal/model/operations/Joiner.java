package dev.latq.internal.model.operations;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.product.Activate;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Holds operations back until it has seen what follows, and joins them into feeds and chains. */
public final class Joiner implements Commands {
  private final Commands next;
  private final List<Operation> chained = new ArrayList<>();
  private Feed.@Nullable Step held;

  private Joiner(Commands next) {
    this.next = next;
  }

  /** Queues a recorder's operations. */
  public static void join(Commands commands, Consumer<Commands> recorder) {
    Joiner joiner = new Joiner(commands);
    recorder.accept(joiner);
    joiner.releaseStep();
    joiner.releaseChain();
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
      pass(new Feed(held, activate));
      held = null;
      return;
    }
    releaseStep();
    if (operation instanceof Feed.Step step) {
      held = step;
    } else {
      pass(operation);
    }
  }

  private void pass(Operation operation) {
    if (Chain.takes(operation)) {
      chained.add(operation);
    } else {
      releaseChain();
      next.add(operation);
    }
  }

  private void releaseStep() {
    if (held != null) {
      pass(held);
      held = null;
    }
  }

  private void releaseChain() {
    if (!chained.isEmpty()) {
      next.add(new Chain(List.copyOf(chained)));
      chained.clear();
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
