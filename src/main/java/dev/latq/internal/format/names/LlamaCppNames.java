package dev.latq.internal.format.names;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** llama.cpp's name for a weight of a Hugging Face model, from llama-cpp.tsv. */
public final class LlamaCppNames {
  /** A tensor, and which expert of it is meant; -1 for all. */
  public record Match(String name, int expert) {}

  private static final NameTable PARTS = new NameTable("llama-cpp-prefixes.tsv");
  private static final Pattern NUMBER = Pattern.compile("(?<!\\d)\\d{1,6}(?!\\d)");
  private static final Pattern EXPERT = Pattern.compile("\\.(\\d{1,6})(?=\\.)");
  private static final Map<String, List<String>> THEIRS = new HashMap<>();

  static {
    for (Map.Entry<String, String> row : NameTable.rows("llama-cpp.tsv")) {
      for (String ours : row.getValue().split(" ", -1)) {
        THEIRS.computeIfAbsent(ours, key -> new ArrayList<>()).add(row.getKey());
      }
    }
  }

  private LlamaCppNames() {}

  /** The tensor that stands for a weight, among those that are present. */
  public static Optional<Match> of(String weightName, Predicate<String> present) {
    if (present.test(weightName)) {
      return Optional.of(new Match(weightName, -1));
    }
    String name =
        PARTS
            .pattern("wrapper")
            .matcher(weightName)
            .replaceFirst("")
            .replaceFirst("\\.weight$", "");
    Optional<Match> match = find(name, "", -1, present);
    for (Matcher layer = NUMBER.matcher(name); match.isEmpty() && layer.find(); ) {
      String key = name.substring(0, layer.start()) + "N" + name.substring(layer.end());
      match = inLayer(key, layer.group(), present);
    }
    return match;
  }

  private static Optional<Match> inLayer(String key, String layer, Predicate<String> present) {
    String part = PARTS.pattern("layer").matcher(key).replaceFirst("~");
    Optional<Match> match = find(key, layer, -1, present).or(() -> find(part, layer, -1, present));
    Matcher expert = EXPERT.matcher(part);
    if (match.isPresent() || !expert.find()) {
      return match;
    }
    int number = Integer.parseInt(expert.group(1));
    return find(expert.replaceFirst(""), layer, number, present);
  }

  private static Optional<Match> find(
      String key, String layer, int expert, Predicate<String> present) {
    List<String> own = THEIRS.getOrDefault(key, List.of());
    return Stream.concat(
            own.stream(),
            own.stream()
                .flatMap(
                    name ->
                        THEIRS.getOrDefault(name, List.of()).stream()
                            .filter(other -> other.startsWith("blk."))))
        .map(name -> name.replace("N", layer) + ".weight")
        .filter(present)
        .findFirst()
        .map(name -> new Match(name, expert));
  }
}
