package dev.latq.internal.rows;

import dev.latq.internal.code.Tuning;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import dev.latq.internal.device.Scratch;
import java.nio.ShortBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntFunction;

/**
 * Error feedback from group to group, for any code. It notes the errors of the group before this
 * one, and gives this group plus its share of all errors so far. An error is the input less the
 * value times the tuning's gain.
 *
 * @param views where each group lies, in the input and in the values alike
 * @param errors from {@link #takeErrors}, kept from group to group
 * @param target {@link GroupView#alone} planes of shorts
 */
public record FeedForward(
    IntFunction<GroupView> views,
    int group,
    Tuning tuning,
    FeedbackWeights weights,
    DeviceTensor input,
    DeviceTensor values,
    DeviceTensor errors,
    DeviceTensor target)
    implements Operation {
  /** Fraction bits of the weights. */
  public static final int FEEDBACK_BITS = 12;

  private static final Map<Integer, Program> BY_DEPTH = new ConcurrentHashMap<>();

  /** Planes of pairs of shorts. */
  public static DeviceTensor takeErrors(Scratch scratch, GroupView view, int groups) {
    return scratch.take(
        ElementType.INT, (view.depth() + 1) / 2 * groups, view.rows(), view.alone().stride());
  }

  /** With 8 fraction bits. */
  private int valueGain() {
    return (int) Math.round(Math.scalb(tuning.gain(), 8 + tuning.inputBits()));
  }

  private GroupView before() {
    return views.apply(Math.max(0, group - 1));
  }

  @Override
  public void specify(Heap heap) {
    GroupView view = views.apply(group);
    GroupView before = before();
    Planes alone = view.alone();
    int valueGain = valueGain();
    int stride = alone.stride();
    int groupPairs = (view.depth() + 1) / 2;
    ShortBuffer in = heap.bytes(input).asShortBuffer();
    ShortBuffer decoded = heap.bytes(values).asShortBuffer();
    ShortBuffer noted = heap.bytes(errors).asShortBuffer();
    ShortBuffer out = heap.bytes(target).asShortBuffer();
    int pairs = group * groupPairs;
    short[] shares = weights.of(group);
    Cores.parallel(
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

  @Override
  public void launch(Launcher launcher) {
    GroupView view = views.apply(group);
    FeedbackWeights.Place place = weights.on(launcher.device(), group);
    Program program =
        BY_DEPTH.computeIfAbsent(
            view.depth(),
            depth ->
                Program.of(
                    "rows/feedback.cl",
                    Program.macro("DEPTH", depth),
                    Program.macro("FEEDBACK_BITS", FEEDBACK_BITS)));
    Kernel kernel = launcher.kernel(program, "feedForward");
    kernel.overWorkGroups(
        Kernel.parts(view.rows(), kernel.lanes()),
        input,
        values,
        view.rows(),
        view.first(),
        view.stride(),
        view.pitch(),
        before().first(),
        group,
        view.alone().stride(),
        valueGain(),
        errors,
        place.piece(),
        place.word(),
        target);
  }

  @Override
  public List<Result> results() {
    int pairs = errors.rows / weights.groups();
    return List.of(
        new Result("feedForward", "a group's input", target),
        new Result(
            "feedForward",
            "errors",
            errors.rows(Math.max(0, group - 1) * pairs, group == 0 ? 0 : pairs)));
  }
}
