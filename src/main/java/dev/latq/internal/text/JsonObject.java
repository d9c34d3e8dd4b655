package dev.latq.internal.text;

import dev.latq.LatqException;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Problems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An object in a JSON file. A member that is null counts as absent, and errors name the file. */
public record JsonObject(Path file, Map<?, ?> members) {
  /** A file's object, or an empty one if there is no such file. */
  public static JsonObject readIfPresent(Path file) {
    Map<String, @Nullable Object> members = new LinkedHashMap<>();
    if (Files.exists(file, LinkOption.NOFOLLOW_LINKS)) {
      Json.readObject(file, parser -> members.put(parser.currentName(), JsonValues.read(parser)));
    }
    return new JsonObject(file, members);
  }

  public @Nullable Object get(String key) {
    return members.get(key);
  }

  public boolean has(String key) {
    return get(key) != null;
  }

  public String string(String key) {
    return string(key, get(key));
  }

  public String string(String key, @Nullable Object value) {
    if (value instanceof String text) {
      return text;
    }
    throw wrong(key, "a string");
  }

  public boolean flag(String key, boolean absent) {
    if (get(key) instanceof Boolean flag) {
      return flag;
    } else if (has(key)) {
      throw wrong(key, "true or false");
    }
    return absent;
  }

  public double number(String key, double absent) {
    if (get(key) instanceof Number number && Double.isFinite(number.doubleValue())) {
      return number.doubleValue();
    } else if (has(key)) {
      throw wrong(key, "a number");
    }
    return absent;
  }

  /** A value of this key, or an item of it, that must be a whole number and not negative. */
  public int count(String key, @Nullable Object value) {
    if (value instanceof Integer count && count >= 0) {
      return count;
    }
    throw wrong(key, "a whole number that is not negative");
  }

  /** A member that is an object, and empty if it is absent. */
  public JsonObject object(String key) {
    return has(key) ? object(key, get(key)) : new JsonObject(file, Map.of());
  }

  private JsonObject object(String key, @Nullable Object value) {
    if (value instanceof Map<?, ?> inner) {
      return new JsonObject(file, inner);
    }
    throw wrong(key, "an object");
  }

  /** A member's items. A single value counts as one item. */
  public List<?> list(String key) {
    Object value = get(key);
    if (value instanceof List<?> items) {
      return items;
    }
    return value == null ? List.of() : List.of(value);
  }

  public List<JsonObject> objects(String key) {
    return list(key).stream().map(item -> object(key, item)).toList();
  }

  public LatqException wrong(String key, String expected) {
    return Problems.of(
        file, Problems.quote(key) + " must be " + expected, "Correct it, or download it again.");
  }

  /** The refusal of something that is valid, and that latq lacks. */
  public LatqException unsupported(String what) {
    return Problems.of(
        file,
        "latq does not support " + what,
        "Run this model through transformers, with latq's Python package.");
  }
}
