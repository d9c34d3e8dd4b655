package dev.latq.internal.backend.reference;

import static dev.latq.internal.backend.reference.Cores.parallel;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.FeedbackWeights;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import java.nio.ShortBuffer;

/** Each row by itself. */
final class JavaFeedbackStages implements FeedbackStages {
  private final Memory memory;

  JavaFeedbackStages(Memory memory) {
    this.memory = memory;
  }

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
    Planes alone = view.alone();
    int stride = alone.stride();
    int groupPairs = (view.depth() + 1) / 2;
    ShortBuffer in = memory.in(input).asShortBuffer();
    ShortBuffer decoded = memory.in(values).asShortBuffer();
    ShortBuffer noted =
        memory.out(errors, 4 * groupPairs * weights.groups() * stride).asShortBuffer();
    ShortBuffer out = memory.out(target, 2 * alone.size()).asShortBuffer();
    int pairs = group * groupPairs;
    short[] shares = weights.of(group);
    parallel(
        view.rows(),
        row -> {
          for (int c = 0; group > 0 && c < 2 * groupPairs; c++) {
            int at = before.at(row, c);
            int error =
                c < view.depth() ? in.get(at) - ((decoded.get(at) * valueGain + 128) >> 8) : 0;
            noted.put(2 * ((pairs - groupPairs + c / 2) * stride + row) + c % 2, toShort(error));
          }
          // These sums may wrap around on the way; their ends are far inside 32 bits.
          int[] sums = new int[view.depth()];
          for (int pair = 0; pair < pairs; pair++) {
            int even = noted.get(2 * (pair * stride + row));
            int odd = noted.get(2 * (pair * stride + row) + 1);
            for (int c = 0, at = 2 * pair * sums.length; c < sums.length; c++, at += 2) {
              sums[c] += even * shares[at] + odd * shares[at + 1];
            }
          }
          for (int c = 0; c < sums.length; c++) {
            int share = (sums[c] + (1 << (FEEDBACK_BITS - 1))) >> FEEDBACK_BITS;
            out.put(alone.at(row, c), toShort(in.get(view.at(row, c)) + share));
          }
        });
  }

  private static short toShort(int value) {
    return (short) Arithmetic.clamp(value, Short.MAX_VALUE);
  }
}
