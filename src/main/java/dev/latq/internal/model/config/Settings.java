package dev.latq.internal.model.config;

import static dev.latq.internal.model.config.JsonTree.NULL;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * One object of a config.json. The sections of settings.json say which keys it may have and give
 * their defaults; any other key reads as null.
 */
final class Settings {
  static final String OTHER_WAY =
      "Run the folder in Python, with 'import latq.transformers' before from_pretrained.";

  /** So that products of two sizes are caught before they overflow. */
  private static final int LARGEST_COUNT = 1 << 30;

  private static final Map<String, Object> SECTIONS = JsonTree.resource("settings.json");
  private static final Map<String, Object> NEUTRAL = section("without effect at this value");
  private static final Pattern INERT =
      Pattern.compile(
          section("without effect").values().stream()
              .flatMap(patterns -> ((List<?>) patterns).stream())
              .map(String::valueOf)
              .collect(Collectors.joining("|")));

  private final Path file;
  private final String prefix;
  private final Map<String, Object> given;
  private final Map<String, Object> defaults;

  private Settings(
      Path file, String prefix, Map<String, Object> given, Map<String, Object> defaults) {
    this.file = file;
    this.prefix = prefix;
    this.given = given;
    this.defaults = defaults;
  }

  static Settings read(Path file) {
    return new Settings(file, "", JsonTree.read(file), Map.of("model_type", NULL));
  }

  private static Map<String, Object> section(String name) {
    return JsonTree.object(Objects.requireNonNull(SECTIONS.get(name), name));
  }

  /** These settings, with the keys of one more section. */
  Settings with(String section) {
    Map<String, Object> more = new HashMap<>(defaults);
    more.putAll(section(section));
    return new Settings(file, prefix, given, more);
  }

  /** The object under a key, empty for a null. It knows no keys yet. */
  Settings object(String key) {
    Map<String, Object> members =
        has(key) ? JsonTree.object(as(key, Map.class, "an object")) : Map.of();
    return new Settings(file, prefix + key + ".", members, Map.of());
  }

  /** These settings, with the values of others in place of their own. */
  Settings overriddenBy(Settings others) {
    Map<String, Object> both = new LinkedHashMap<>(given);
    both.putAll(others.given);
    return new Settings(file, others.isEmpty() ? prefix : others.prefix, both, defaults);
  }

  /** Refuses the first key that is neither in a section nor known to have no effect. */
  Settings checked() {
    given.forEach(
        (key, value) -> {
          boolean harmless =
              value.equals(NULL) || value.equals(NEUTRAL.get(key)) || INERT.matcher(key).matches();
          if (!knows(key) && !harmless) {
            throw Problems.of(
                file,
                "latq's runtime does not know the setting " + describe(key) + " for this model",
                "If it does not change what the model computes, delete it. "
                    + OTHER_WAY.replace("Run", "Else run"));
          }
        });
    return this;
  }

  boolean isEmpty() {
    return given.isEmpty();
  }

  boolean knows(String key) {
    return defaults.containsKey(key);
  }

  /** Whether the key is known, and its value or default is not null. */
  boolean has(String key) {
    return !value(key).equals(NULL);
  }

  boolean flag(String key) {
    return has(key) && as(key, Boolean.class, "true or false");
  }

  String text(String key) {
    return as(key, String.class, "a string");
  }

  int count(String key) {
    return whole(key, 1);
  }

  int count(String key, int ifNull) {
    return has(key) ? count(key) : ifNull;
  }

  int whole(String key, int least) {
    String rule = "a whole number from " + least + " to " + LARGEST_COUNT;
    double value = as(key, Double.class, rule);
    if (value != Math.rint(value) || value < least || value > LARGEST_COUNT) {
      throw invalid(key, rule);
    }
    return (int) value;
  }

  double positive(String key) {
    double value = as(key, Double.class, "a positive number");
    if (!isPositive(value)) {
      throw invalid(key, "a positive number");
    }
    return value;
  }

  double positive(String key, double ifNull) {
    return has(key) ? positive(key) : ifNull;
  }

  /** For the keys where 0 is allowed, or means the same as null. */
  double positiveOrZero(String key) {
    return value(key).equals(0.0) ? 0 : positive(key, 0);
  }

  /** Whether a number stays positive and finite as a float. */
  static boolean isPositive(double value) {
    return value >= Float.MIN_NORMAL && value <= Float.MAX_VALUE;
  }

  List<?> list(String key, int length) {
    String rule = "a list of " + length + " items";
    List<?> items = as(key, List.class, rule);
    if (items.size() != length) {
      throw invalid(key, rule);
    }
    return items;
  }

  /** A value that transformers would not take either. */
  LatqException invalid(String key, String rule) {
    return Problems.of(
        file,
        "the setting " + describe(key) + " must be " + rule,
        "Correct it, or copy the file from the original model and quantize again.");
  }

  /** A value that transformers may take. */
  LatqException unsupported(String key, String supported) {
    return Problems.of(
        file, "latq's runtime cannot run " + describe(key) + ": it has " + supported, OTHER_WAY);
  }

  private Object value(String key) {
    return knows(key) ? given.getOrDefault(key, defaults.getOrDefault(key, NULL)) : NULL;
  }

  private <T> T as(String key, Class<T> type, String rule) {
    if (!type.isInstance(value(key))) {
      throw invalid(key, rule);
    }
    return type.cast(value(key));
  }

  private String describe(String key) {
    Object value = given.getOrDefault(key, value(key));
    String text = value.equals(NULL) ? "null" : value.toString().replaceAll("\\.0\\b", "");
    return Problems.quote(prefix + key) + " = " + Problems.quote(text);
  }
}
