package dev.latq.internal.format.calibration;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Values under the names of weights, which a loaded model and its files may spell differently. */
final class ByWeightName<T> {
  private final Map<String, T> values = new LinkedHashMap<>();

  /** A loaded model's names often start with a part, such as "transformer", that files lack. */
  private final Map<String, List<T>> withoutFirstPart = new HashMap<>();

  void put(String name, T value) {
    values.put(name, value);
    withoutFirstPart.computeIfAbsent(dropFirstPart(name), key -> new ArrayList<>()).add(value);
  }

  List<String> names() {
    return List.copyOf(values.keySet());
  }

  Optional<T> exact(String name) {
    return Optional.ofNullable(values.get(name));
  }

  /** Under the weight's name or its layer's, with or without a first part. */
  Optional<T> near(String weightName) {
    String layerName = weightName.replaceFirst("\\.weight$", "");
    return exact(weightName)
        .or(() -> exact(layerName))
        .or(() -> otherFirstPart(weightName))
        .or(() -> otherFirstPart(layerName));
  }

  private Optional<T> otherFirstPart(String name) {
    List<T> longer = withoutFirstPart.getOrDefault(name, List.of());
    if (longer.size() == 1) {
      return Optional.of(longer.get(0));
    }
    // A last part alone, such as "weight", could belong to anything.
    String shorter = dropFirstPart(name);
    return shorter.contains(".") ? exact(shorter) : Optional.empty();
  }

  private static String dropFirstPart(String name) {
    return name.substring(name.indexOf('.') + 1);
  }
}
