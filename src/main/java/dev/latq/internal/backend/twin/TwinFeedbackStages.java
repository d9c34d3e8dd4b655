package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.FeedbackWeights;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;

record TwinFeedbackStages(TwinSession twin) implements FeedbackStages {
  @Override
  public void feedForward(
      GroupView view,
      GroupView before,
      int group,
      int valueGain,
      In input,
      In values,
      FeedbackWeights weights,
      Buffer errors,
      Out target) {
    twin.both(
        "feedForward",
        side ->
            side.feedback()
                .feedForward(
                    view, before, group, valueGain, input, values, weights, errors, target));
    twin.compare(target, 2, view.alone());
    if (group == weights.groups() - 1 && group > 0) {
      twin.compare(errors, 4, (view.depth() + 1) / 2 * group, view.rows(), view.alone().stride());
    }
  }
}
