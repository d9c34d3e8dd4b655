package dev.latq.internal.format.container;

import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * The tensors of a model that have no data of their own, but are made of a file's coded tensors.
 *
 * @param twins for each further name of a coded tensor, the name under which it is stored
 * @param stacks for each stack whose matrices are coded one by one, their number
 */
public record Links(Map<String, String> twins, Map<String, Integer> stacks) {
  public static final Links NONE = new Links(Map.of(), Map.of());

  static final int FORMAT_VERSION = 3;

  private static final String TWIN = Header.PREFIX + "same.";
  private static final String STACK = Header.PREFIX + "stack.";
  private static final String TAKEN = "is the name of two tensors";

  /** A tensor of the original model, whose values are those of its parts, one after the other. */
  public record Whole(String name, List<Long> shape, List<TensorLayout> parts) {}

  public Links {
    twins = Collections.unmodifiableMap(new TreeMap<>(twins));
    stacks = Collections.unmodifiableMap(new TreeMap<>(stacks));
  }

  /** Throws IllegalArgumentException if a stack has no valid count. */
  static Links read(Map<String, String> metadata) {
    Map<String, String> twins = new HashMap<>();
    Map<String, Integer> stacks = new HashMap<>();
    metadata.forEach(
        (key, value) -> {
          if (key.startsWith(TWIN)) {
            twins.put(key.substring(TWIN.length()), value);
          } else if (key.startsWith(STACK)) {
            require(value.matches("[1-9][0-9]{0,5}"), key, "is no number of matrices");
            stacks.put(key.substring(STACK.length()), Integer.valueOf(value));
          }
        });
    return new Links(twins, stacks);
  }

  Map<String, String> metadata() {
    Map<String, String> metadata = new HashMap<>();
    twins.forEach((name, stored) -> metadata.put(TWIN + name, stored));
    stacks.forEach((name, count) -> metadata.put(STACK + name, count.toString()));
    return metadata;
  }

  boolean isEmpty() {
    return twins.isEmpty() && stacks.isEmpty();
  }

  /** The names of a stack's matrices; empty for any other name. */
  public List<String> partsOf(String name) {
    return IntStream.range(0, stacks.getOrDefault(name, 0))
        .mapToObj(index -> Tensor.partName(name, index))
        .toList();
  }

  /** Throws IllegalArgumentException unless the links fit the file's tensors. */
  void check(List<TensorLayout> tensors) {
    if (!isEmpty()) {
      wholes(tensors);
    }
  }

  /** The original's tensors: those of the file in their order, and then the linked ones. */
  List<Whole> wholes(List<TensorLayout> tensors) {
    Set<String> storedNames = new HashSet<>();
    Map<String, TensorLayout> byName = new HashMap<>();
    Map<String, Whole> wholes = new LinkedHashMap<>();
    for (TensorLayout tensor : tensors) {
      storedNames.addAll(tensor.storedNames());
      require(byName.put(tensor.name(), tensor) == null, tensor.name(), TAKEN);
      wholes.put(tensor.name(), new Whole(tensor.name(), tensor.shape(), List.of(tensor)));
    }
    List<Whole> linked = new ArrayList<>();
    stacks.keySet().forEach(name -> linked.add(stack(name, byName)));
    twins.forEach(
        (name, stored) -> {
          TensorLayout tensor = coded(name, stored, byName);
          linked.add(new Whole(name, tensor.shape(), List.of(tensor)));
        });
    for (Whole whole : linked) {
      boolean free = !storedNames.contains(whole.name) && wholes.put(whole.name, whole) == null;
      require(free, whole.name, TAKEN);
    }
    stacks.keySet().forEach(name -> partsOf(name).forEach(wholes::remove));
    return List.copyOf(wholes.values());
  }

  private Whole stack(String name, Map<String, TensorLayout> tensors) {
    List<TensorLayout> parts =
        partsOf(name).stream().map(part -> coded(name, part, tensors)).toList();
    List<Long> shape = parts.get(0).shape();
    for (TensorLayout part : parts) {
      require(
          shape.size() == 2 && part.shape().equals(shape) && part.dtype() == parts.get(0).dtype(),
          name,
          "is a stack of matrices that are not of one shape and type");
    }
    return new Whole(name, List.of((long) parts.size(), shape.get(0), shape.get(1)), parts);
  }

  private static TensorLayout coded(String user, String name, Map<String, TensorLayout> tensors) {
    TensorLayout tensor = tensors.get(name);
    if (tensor == null || tensor.matrix() == null) {
      throw fault(user, "needs " + Problems.quote(name) + ", which is no coded tensor of the file");
    }
    return tensor;
  }

  private static void require(boolean condition, String name, String fault) {
    if (!condition) {
      throw fault(name, fault);
    }
  }

  private static IllegalArgumentException fault(String name, String fault) {
    return new IllegalArgumentException(Problems.quote(name) + " " + fault);
  }
}
