package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;

/** Launches feedback.cl. */
final class FeedbackKernels implements FeedbackStages {
  private final Queue queue;
  private final Scratch scratch;

  FeedbackKernels(OpenClSession session) {
    queue = session.queue;
    scratch = session.scratch;
  }

  static Program program(int depth) {
    return new Program("dot feedback", Program.macro("DEPTH", depth), false);
  }

  @Override
  public void feedForward(
      GroupView view,
      GroupView before,
      int group,
      int groups,
      int valueGain,
      In input,
      In values,
      In weights,
      Buffer errors,
      Out target) {
    Planes alone = view.alone();
    queue
        .kernel(program(view.depth()), "feedForward")
        .overLanes(
            view.rows(),
            scratch.in(input),
            scratch.in(values),
            view.rows(),
            view,
            before.first(),
            group,
            alone.stride(),
            valueGain,
            scratch.out(errors, 4 * ((view.depth() + 1) / 2) * groups * alone.stride()),
            scratch.in(weights),
            scratch.out(target, 2 * alone.size()));
  }
}
