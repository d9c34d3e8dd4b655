package dev.latq.internal.batch.report;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * What becomes of a part of the input that no {@link TensorReport} tells of: a file or folder with
 * weights, or an array that is left out or is stored under another name.
 *
 * @param name its path within the model, or the array's name
 */
public record Fate(String name, Kind kind, String reason) {
  /** The fates. */
  public enum Kind {
    CODED,
    COPIED,
    SHARED,
    LEFT_OUT
  }

  /** Of a tensor that has the codes of another. */
  public static Fate shared(String name, String storedName) {
    return new Fate(name, Kind.SHARED, "as " + storedName);
  }

  /** What precedes its name in a text, such as "Left out, optimizer state". */
  String heading() {
    return switch (kind) {
      case CODED -> "Coded files";
      case COPIED -> "Copied whole, " + reason;
      case SHARED -> "Stored once, " + reason;
      case LEFT_OUT -> "Left out, " + reason;
    };
  }

  /** The names of these fates under their headings. */
  static Map<String, List<String>> byHeading(List<Fate> fates) {
    Map<String, List<String>> names = new LinkedHashMap<>();
    fates.stream()
        .sorted(Comparator.comparing(Fate::kind))
        .forEach(
            fate -> names.computeIfAbsent(fate.heading(), key -> new ArrayList<>()).add(fate.name));
    return names;
  }

  Map<String, String> json() {
    Map<String, String> json = new LinkedHashMap<>();
    json.put("name", name);
    json.put("fate", kind == Kind.LEFT_OUT ? "leftOut" : kind.name().toLowerCase(Locale.ROOT));
    json.put("reason", reason);
    return json;
  }
}
