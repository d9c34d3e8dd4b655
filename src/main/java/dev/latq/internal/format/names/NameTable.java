package dev.latq.internal.format.names;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Pattern;

/**
 * A resource of this package in which each row gives a label, a tab and a pattern. A label may have
 * many rows, and fits a name in which any of them is found.
 */
final class NameTable {
  private final String resource;
  private final Map<String, Pattern> patterns = new LinkedHashMap<>();

  NameTable(String resource) {
    this.resource = resource;
    Map<String, String> joined = new LinkedHashMap<>();
    rows(resource)
        .forEach(row -> joined.merge(row.getKey(), row.getValue(), (a, b) -> a + "|" + b));
    joined.forEach((label, regex) -> patterns.put(label, Pattern.compile(regex, Pattern.DOTALL)));
  }

  /** Both columns of each line that is neither empty nor a comment. */
  static List<Map.Entry<String, String>> rows(String resource) {
    try (InputStream in =
        Objects.requireNonNull(NameTable.class.getResourceAsStream(resource), resource)) {
      return new String(in.readAllBytes(), UTF_8)
          .lines()
          .filter(line -> !line.isBlank() && !line.startsWith("#"))
          .map(line -> line.split("\t", 2))
          .map(cells -> Map.entry(cells[0], cells[1]))
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  Pattern pattern(String label) {
    return Objects.requireNonNull(patterns.get(label), () -> resource + " has no row for " + label);
  }

  boolean is(String label, String name) {
    return pattern(label).matcher(name).find();
  }

  /** The first label that fits. */
  Optional<String> labelOf(String name) {
    return patterns.keySet().stream().filter(label -> is(label, name)).findFirst();
  }
}
