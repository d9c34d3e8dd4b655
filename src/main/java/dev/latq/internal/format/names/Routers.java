package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Finds the matrices that choose among experts. A small error in one changes the choice. */
final class Routers {
  private static final int MAX_EXPERTS = 1024;

  /** The module that holds a numbered list, and the last number in a name. */
  private static final Pattern LISTED =
      Pattern.compile("(.+)\\.[^.]+\\.(\\d{1,4})\\..*", Pattern.DOTALL);

  /** What may be a module's experts: their number, and the sizes of their matrices. */
  private record Experts(long count, Set<Long> sizes) {
    Experts with(Experts other) {
      if (sizes.containsAll(other.sizes)) {
        return new Experts(Math.max(count, other.count), sizes);
      }
      Set<Long> both = new HashSet<>(sizes);
      both.addAll(other.sizes);
      return new Experts(Math.max(count, other.count), both);
    }

    /** Whether the matrix takes their input, and gives a score to each. */
    boolean areScoredBy(Tensor matrix) {
      return matrix.shape().contains(count) && sizes.contains(matrix.elements() / count);
    }
  }

  private Routers() {}

  static Set<Tensor> among(List<Tensor> tensors) {
    List<Tensor> matrices = tensors.stream().filter(t -> t.shape().size() == 2).toList();
    Map<String, Long> twins =
        matrices.stream().collect(Collectors.groupingBy(Routers::place, Collectors.counting()));
    // A dense layer is often square, or has the shape of the one that it multiplies.
    Predicate<Tensor> unlikeDense =
        matrix ->
            !matrix.shape().get(0).equals(matrix.shape().get(1))
                && Collections.min(matrix.shape()) <= MAX_EXPERTS
                && twins.getOrDefault(place(matrix), 0L) == 1;
    Set<Tensor> routers =
        matrices.stream()
            .filter(
                matrix ->
                    TensorKind.ROUTER.fits(matrix)
                        || (TensorKind.GATE.fits(matrix) && unlikeDense.test(matrix)))
            .collect(Collectors.toCollection(HashSet::new));
    boolean named = !routers.isEmpty();
    Map<String, Experts> modules = experts(tensors);
    for (Tensor matrix : matrices) {
      String module = parent(TensorKind.stem(matrix));
      Experts experts = modules.getOrDefault(module, modules.get(parent(module)));
      if (experts != null
          && experts.areScoredBy(matrix)
          && (TensorKind.GATE.fits(matrix)
              || (!named
                  && unlikeDense.test(matrix)
                  && experts.count == Collections.min(matrix.shape())))) {
        routers.add(matrix);
      }
    }
    return routers;
  }

  /** The stacks and the numbered lists within each module. */
  private static Map<String, Experts> experts(List<Tensor> tensors) {
    Map<String, Experts> modules = new HashMap<>();
    for (Tensor tensor : tensors) {
      List<Long> shape = tensor.shape();
      String name = TensorKind.stem(tensor);
      Matcher listed = LISTED.matcher(name + ".");
      if (Axes.isStack(tensor)) {
        Experts stack = new Experts(shape.get(0), Set.copyOf(shape.subList(1, 3)));
        modules.merge(parent(name), stack, Experts::with);
        modules.merge(parent(parent(name)), stack, Experts::with);
      } else if (shape.size() == 2 && listed.matches()) {
        modules.merge(
            listed.group(1),
            new Experts(Long.parseLong(listed.group(2)) + 1, Set.copyOf(shape)),
            Experts::with);
      }
    }
    modules.remove("");
    return modules;
  }

  private static String place(Tensor tensor) {
    return parent(TensorKind.stem(tensor)) + tensor.shape();
  }

  private static String parent(String name) {
    return name.substring(0, Math.max(0, name.lastIndexOf('.')));
  }
}
