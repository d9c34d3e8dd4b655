package dev.latq.internal.model.operations;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.product.Activate;
import java.util.ArrayList;
import java.util.List;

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
