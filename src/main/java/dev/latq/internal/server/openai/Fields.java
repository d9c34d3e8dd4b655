package dev.latq.internal.server.openai;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import dev.latq.internal.format.Json;
import dev.latq.internal.server.http.Refusal;
import dev.latq.internal.text.JsonValues;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * An object in a request. A member that is null counts as absent, and a wrong one is a 400.
 *
 * @param prefix the way to it, such as "messages[2]."
 */
record Fields(String prefix, Map<?, ?> members) {
  static Fields parse(byte[] body) {
    String fault = "it must be one object";
    try (JsonParser parser = Json.FACTORY.createParser(body)) {
      parser.nextToken();
      if (JsonValues.read(parser) instanceof Map<?, ?> object && parser.nextToken() == null) {
        return new Fields("", object);
      }
    } catch (JsonProcessingException e) {
      fault = Json.rule(e);
    } catch (IOException e) {
      fault = "it is not UTF-8";
    }
    throw new Refusal(400, "invalid_json", "the request's JSON is invalid: " + fault);
  }

  @Nullable Object get(String key) {
    return members.get(key);
  }

  private <T> @Nullable T get(String key, Class<T> type, String expected) {
    Object value = get(key);
    if (value != null && !type.isInstance(value)) {
      throw wrong(key, expected);
    }
    return type.cast(value);
  }

  @Nullable String optionalString(String key) {
    return get(key, String.class, "a string");
  }

  String string(String key) {
    String text = optionalString(key);
    if (text == null) {
      throw wrong(key, "a string");
    }
    return text;
  }

  boolean flag(String key, boolean absent) {
    Boolean flag = get(key, Boolean.class, "true or false");
    return flag == null ? absent : flag;
  }

  @Nullable Double number(String key, double least, double most) {
    String expected = "a number from " + least + " to " + most;
    Number number = get(key, Number.class, expected);
    if (number != null && !(number.doubleValue() >= least && number.doubleValue() <= most)) {
      throw wrong(key, expected);
    }
    return number == null ? null : number.doubleValue();
  }

  @Nullable Integer whole(String key, int least, int most) {
    String expected = "a whole number from " + least + " to " + most;
    Integer number = get(key, Integer.class, expected);
    if (number != null && (number < least || number > most)) {
      throw wrong(key, expected);
    }
    return number;
  }

  /** Empty if it is absent. */
  Fields object(String key) {
    Map<?, ?> inner = get(key, Map.class, "an object");
    return new Fields(prefix + key + ".", inner == null ? Map.of() : inner);
  }

  List<Fields> objects(String key) {
    List<?> items = get(key, List.class, "a list of objects");
    if (items == null) {
      return List.of();
    } else if (!items.stream().allMatch(Map.class::isInstance)) {
      throw wrong(key, "a list of objects");
    }
    return IntStream.range(0, items.size())
        .mapToObj(i -> new Fields(prefix + key + "[" + i + "].", (Map<?, ?>) items.get(i)))
        .toList();
  }

  /** Refuses a member, unless it is absent or has one of the values that latq can honour. */
  void allowOnly(String key, String lack, Object... values) {
    Object value = get(key);
    if (value != null && !List.of(values).contains(value)) {
      throw new Refusal(
          400, "unsupported_parameter", "'" + prefix + key + "': latq " + lack, prefix + key);
    }
  }

  Refusal wrong(String key, String expected) {
    return new Refusal(
        400, "invalid_value", "'" + prefix + key + "' must be " + expected, prefix + key);
  }
}
