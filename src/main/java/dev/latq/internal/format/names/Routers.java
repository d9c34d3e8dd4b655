package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Finds the matrices that choose among experts. A small error in one changes the choice. */
final class Routers {
  private static final int MAX_EXPERTS = 1024;
  private static final Pattern NUMBER = Pattern.compile("\\d{1,4}");

  private Routers() {}

  static Set<Tensor> among(List<Tensor> tensors) {
    List<Tensor> matrices = tensors.stream().filter(t -> t.shape().size() == 2).toList();
    Map<String, Long> twins =
        matrices.stream().collect(Collectors.groupingBy(Routers::place, Collectors.counting()));
    Set<Tensor> routers = new HashSet<>();
    for (Tensor matrix : matrices) {
      // A dense gate is square, or has the shape of the layer that it multiplies.
      if (TensorKind.ROUTER.fits(matrix)
          || (TensorKind.GATE.fits(matrix)
              && !isSquare(matrix)
              && Collections.min(matrix.shape()) <= MAX_EXPERTS
              && twins.getOrDefault(place(matrix), 0L) == 1)) {
        routers.add(matrix);
      }
    }
    boolean named = !routers.isEmpty();
    Map<String, Long> experts = expertCounts(tensors);
    for (Tensor matrix : matrices) {
      // Under any name: one row for each of the experts beside it.
      String block = parent(TensorKind.stem(matrix));
      Long count = experts.getOrDefault(block, experts.get(parent(block)));
      if (count != null
          && (TensorKind.GATE.fits(matrix)
              ? matrix.shape().contains(count)
              : !named
                  && !isSquare(matrix)
                  && count.equals(Collections.min(matrix.shape()))
                  && twins.getOrDefault(place(matrix), 0L) == 1)) {
        routers.add(matrix);
      }
    }
    return routers;
  }

  /** For each module, the length of a stack or of a numbered list within it. */
  private static Map<String, Long> expertCounts(List<Tensor> tensors) {
    Map<String, Long> counts = new HashMap<>();
    for (Tensor tensor : tensors) {
      String name = TensorKind.stem(tensor);
      if (Axes.isStack(tensor)) {
        counts.merge(parent(name), tensor.shape().get(0), Math::max);
        counts.merge(parent(parent(name)), tensor.shape().get(0), Math::max);
      } else {
        for (String item = name; !item.isEmpty(); item = parent(item)) {
          String last = item.substring(item.lastIndexOf('.') + 1);
          if (NUMBER.matcher(last).matches()) {
            counts.merge(parent(parent(item)), Long.parseLong(last) + 1, Math::max);
            break;
          }
        }
      }
    }
    counts.remove("");
    return counts;
  }

  private static boolean isSquare(Tensor matrix) {
    return matrix.shape().get(0).equals(matrix.shape().get(1));
  }

  private static String place(Tensor tensor) {
    return parent(TensorKind.stem(tensor)) + tensor.shape();
  }

  private static String parent(String name) {
    return name.substring(0, Math.max(0, name.lastIndexOf('.')));
  }
}
