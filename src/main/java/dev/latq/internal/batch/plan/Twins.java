package dev.latq.internal.batch.plan;

import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.names.TensorKind;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiPredicate;
import java.util.stream.Collectors;

/** Finds the weights that a model's files hold more than once, as a tied head often is. */
final class Twins {
  private static final int PLACES = 4;
  private static final int PLACE_BYTES = 256;

  private Twins() {}

  /**
   * For each weight that has twins, those others. An embedding is the one that stands for them,
   * since that is the name which loaders keep.
   *
   * @param canShare whether two equal tensors can have the same codes
   */
  static Map<Tensor, List<Tensor>> among(
      List<Tensor> tensors, BiPredicate<Tensor, Tensor> canShare) {
    Map<Tensor, List<Tensor>> twins = new HashMap<>();
    for (List<Tensor> alike :
        tensors.stream()
            .sorted(Comparator.comparing(tensor -> !TensorKind.EMBEDDING.fits(tensor)))
            .collect(Collectors.groupingBy(tensor -> List.of(tensor.dtype(), tensor.shape())))
            .values()) {
      for (List<Tensor> group : alike.size() == 1 ? List.of(alike) : groups(alike, canShare)) {
        if (group.size() > 1) {
          twins.put(group.get(0), group.subList(1, group.size()));
        }
      }
    }
    return twins;
  }

  /** Only tensors that agree at a few places are read through. */
  private static List<List<Tensor>> groups(
      List<Tensor> tensors, BiPredicate<Tensor, Tensor> canShare) {
    Map<ByteBuffer, List<List<Tensor>>> bySample = new LinkedHashMap<>();
    for (Tensor tensor : tensors) {
      ByteBuffer sample = sample(tensor);
      if (sample.equals(ByteBuffer.allocate(sample.limit()))) {
        // Layers that start at zero are equal, but are not one weight.
        continue;
      }
      List<List<Tensor>> groups = bySample.computeIfAbsent(sample, key -> new ArrayList<>());
      groups.stream()
          .filter(group -> group.stream().allMatch(member -> canShare.test(member, tensor)))
          .filter(group -> tensor.hasBytesOf(group.get(0)))
          .findFirst()
          .ifPresentOrElse(
              group -> group.add(tensor), () -> groups.add(new ArrayList<>(List.of(tensor))));
    }
    return bySample.values().stream().flatMap(List::stream).toList();
  }

  private static ByteBuffer sample(Tensor tensor) {
    int length = (int) Math.min(PLACE_BYTES, tensor.byteLength());
    ByteBuffer sample = ByteBuffer.allocate(PLACES * length);
    for (int place = 0; place < PLACES; place++) {
      long last = tensor.byteLength() - length;
      sample.put(tensor.source().bytes(last * place / (PLACES - 1), length));
    }
    return sample.flip();
  }
}
