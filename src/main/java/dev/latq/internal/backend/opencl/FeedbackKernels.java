package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.FeedbackWeights;
import dev.latq.internal.backend.GroupView;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;
import java.util.ArrayList;
import java.util.List;

/** Launches feedback.cl. */
final class FeedbackKernels implements FeedbackStages {
  /** The weights go up in pieces of this size at most, which every device can hold. */
  private static final int PIECE_BYTES = 1 << 24;

  /** Where a group's weights start. */
  private record Place(DeviceBuffer piece, int word) {}

  private record Uploaded(List<Place> places) {}

  private final OpenClBackend backend;
  private final Queue queue;
  private final Scratch scratch;

  FeedbackKernels(OpenClSession session) {
    backend = session.backend;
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
      int valueGain,
      In input,
      In values,
      FeedbackWeights weights,
      Buffer errors,
      Out target) {
    Planes alone = view.alone();
    Place place =
        weights
            .copies
            .on(backend, Uploaded.class, () -> upload(weights), this::release)
            .places
            .get(group);
    Queue.Kernel kernel = queue.kernel(program(view.depth()), "feedForward");
    kernel.overTeams(
        Queue.parts(view.rows(), kernel.lanes),
        scratch.in(input),
        scratch.in(values),
        view.rows(),
        view,
        before.first(),
        group,
        alone.stride(),
        valueGain,
        scratch.out(errors, 4 * ((view.depth() + 1) / 2) * weights.groups() * alone.stride()),
        place.piece,
        place.word,
        scratch.out(target, 2 * alone.size()));
  }

  private Uploaded upload(FeedbackWeights weights) {
    Uploaded uploaded = new Uploaded(new ArrayList<>());
    try {
      while (uploaded.places.size() < weights.groups()) {
        uploadPiece(weights, uploaded.places);
      }
      return uploaded;
    } catch (RuntimeException e) {
      release(uploaded);
      throw e;
    }
  }

  /** Sends the next groups that fit in a piece, and at least one. */
  private void uploadPiece(FeedbackWeights weights, List<Place> places) {
    List<short[]> groups = new ArrayList<>();
    int bytes = 0;
    for (int group = places.size(); group < weights.groups(); group++) {
      if (!groups.isEmpty() && bytes + 2 * weights.of(group).length > PIECE_BYTES) {
        break;
      }
      groups.add(weights.of(group));
      bytes += 2 * weights.of(group).length;
    }
    DeviceBuffer piece =
        backend.hold(queue.constant(bytes, into -> groups.forEach(into.asShortBuffer()::put)));
    int word = 0;
    for (short[] group : groups) {
      places.add(new Place(piece, word));
      word += group.length / 2;
    }
  }

  private void release(Uploaded uploaded) {
    uploaded.places.forEach(place -> backend.release(place.piece));
  }
}
