package dev.latq.internal.text.tokenizer;

import dev.latq.internal.text.JsonObject;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What a folder says of its tokenizer beside tokenizer.json.
 *
 * @param json the content of tokenizer_config.json
 * @param named spellings by role, such as "eos_token"
 * @param special every spelling that is declared special, with or without a role
 */
public record TokenizerConfig(JsonObject json, Map<String, String> named, Set<String> special) {
  public static TokenizerConfig read(Path folder) {
    JsonObject json = JsonObject.readIfPresent(folder.resolve("tokenizer_config.json"));
    // Only older folders, whose configuration lists no added tokens, rely on the second file.
    List<JsonObject> sources =
        json.has("added_tokens_decoder")
            ? List.of(json)
            : List.of(json, JsonObject.readIfPresent(folder.resolve("special_tokens_map.json")));
    Map<String, String> named = new TreeMap<>();
    Set<String> special = new HashSet<>();
    for (JsonObject source : sources) {
      addNamed(source, named);
      for (String key : List.of("additional_special_tokens", "extra_special_tokens")) {
        if (source.get(key) instanceof Map) {
          addNamed(source.object(key), named);
        } else {
          source.list(key).forEach(token -> special.add(source.string(key, spelling(token))));
        }
      }
    }
    special.addAll(named.values());
    return new TokenizerConfig(json, Collections.unmodifiableMap(named), Set.copyOf(special));
  }

  private static void addNamed(JsonObject source, Map<String, String> named) {
    for (Map.Entry<?, ?> member : source.members().entrySet()) {
      String key = member.getKey().toString();
      if (key.endsWith("_token") && spelling(member.getValue()) instanceof String spelling) {
        named.put(key, spelling);
      }
    }
  }

  private static @Nullable Object spelling(@Nullable Object token) {
    return token instanceof Map<?, ?> fields ? fields.get("content") : token;
  }
}
