package dev.latq.internal.model.config;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * JSON as maps, lists, strings, doubles, booleans and {@link #NULL}. Jackson's own trees take
 * longer to start than a small model takes to load.
 */
final class JsonTree {
  enum Null {
    NULL
  }

  static final Object NULL = Null.NULL;

  private JsonTree() {}

  static Map<String, Object> read(Path file) {
    Limits.Budget budget = new Limits.Budget(file);
    Map<String, Object> members = new LinkedHashMap<>();
    Json.readObject(file, parser -> members.put(parser.currentName(), value(parser, budget)));
    return members;
  }

  static Map<String, Object> resource(String name) {
    try (InputStream stream = Objects.requireNonNull(JsonTree.class.getResourceAsStream(name));
        JsonParser parser = Json.FACTORY.createParser(stream)) {
      parser.nextToken();
      return object(value(parser, new Limits.Budget(Path.of(name))));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @SuppressWarnings("unchecked") // Every map in a tree was made below.
  static Map<String, Object> object(Object value) {
    return (Map<String, Object>) value;
  }

  private static Object value(JsonParser parser, Limits.Budget budget) throws IOException {
    String text = budget.keep(parser.getText());
    JsonToken token = parser.currentToken();
    if (token == JsonToken.START_OBJECT) {
      Map<String, Object> members = new LinkedHashMap<>();
      while (Json.nextMember(parser)) {
        members.put(budget.keep(parser.currentName()), value(parser, budget));
      }
      return members;
    } else if (token == JsonToken.START_ARRAY) {
      List<Object> items = new ArrayList<>();
      while (parser.nextToken() != JsonToken.END_ARRAY) {
        items.add(value(parser, budget));
      }
      return items;
    } else if (token.isNumeric()) {
      return parser.getDoubleValue();
    } else if (token.isBoolean()) {
      return parser.getBooleanValue();
    }
    return token == JsonToken.VALUE_NULL ? NULL : text;
  }
}
