package dev.latq.internal.text.tokenizer;

import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import dev.latq.internal.text.JsonValues;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The content of a tokenizer.json. The merges are read in a second pass, straight into numbers: as
 * strings, Gemma's would take 100 MB.
 */
final class TokenizerFile {
  final JsonObject root;
  final JsonObject model;
  final Map<String, Integer> vocabulary = new HashMap<>();
  final Merges merges;

  private final Map<String, @Nullable Object> settings = new HashMap<>();
  private final IntStream.Builder triples = IntStream.builder();

  TokenizerFile(Path path) {
    Map<String, @Nullable Object> members = new HashMap<>();
    root = new JsonObject(path, members);
    model = new JsonObject(path, settings);
    read(
        path,
        parser -> members.put(parser.currentName(), JsonValues.read(parser)),
        this::readSetting);
    checkModel();
    read(path, JsonParser::skipChildren, this::readMerges);
    merges = new Merges(triples.build().toArray());
  }

  private static void read(Path path, Json.MemberReader outside, Json.MemberReader inModel) {
    Json.readObject(
        path,
        parser -> {
          if (!parser.currentName().equals("model")) {
            outside.read(parser);
            return;
          }
          Json.expect(parser, JsonToken.START_OBJECT, "'model' must be an object");
          while (Json.nextMember(parser)) {
            inModel.read(parser);
            parser.skipChildren();
          }
        });
  }

  private void readSetting(JsonParser parser) throws IOException {
    String key = parser.currentName();
    if (key.equals("merges")) {
      settings.put(key, true);
    } else if (!key.equals("vocab")) {
      settings.put(key, JsonValues.read(parser));
    } else if (parser.currentToken() == JsonToken.START_OBJECT) {
      while (Json.nextMember(parser)) {
        vocabulary.put(parser.currentName(), model.count("vocab", JsonValues.read(parser)));
      }
    }
  }

  private void checkModel() {
    // Old files leave the type out, and only BPE has merges.
    if (model.has("type") && !model.string("type").equals("BPE")) {
      throw model.unsupported("the tokenizer model " + Problems.quote(model.string("type")));
    } else if (!model.has("merges") || vocabulary.isEmpty()) {
      throw model.unsupported("a tokenizer that lacks the 'vocab' and 'merges' of BPE");
    }
    for (String key : List.of("continuing_subword_prefix", "end_of_word_suffix")) {
      if (model.has(key) && !model.string(key).isEmpty()) {
        throw model.unsupported("the BPE setting " + Problems.quote(key));
      }
    }
  }

  private void readMerges(JsonParser parser) throws IOException {
    if (!parser.currentName().equals("merges")) {
      return;
    }
    Json.expect(parser, JsonToken.START_ARRAY, "'merges' must be a list");
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      Object merge = JsonValues.read(parser);
      if (merge instanceof String line) {
        merge = List.of(line.split(" ", -1));
      }
      if (!(merge instanceof List<?> pair
          && pair.size() == 2
          && pair.get(0) instanceof String left
          && pair.get(1) instanceof String right)) {
        throw new JsonParseException(parser, "a merge must be two tokens");
      }
      triples.add(id(parser, left)).add(id(parser, right)).add(id(parser, left + right));
    }
  }

  private int id(JsonParser parser, String token) throws IOException {
    Integer id = vocabulary.get(token);
    if (id == null) {
      throw new JsonParseException(
          parser, "a merge needs " + Problems.quote(token) + ", which the vocabulary lacks");
    }
    return id;
  }
}
