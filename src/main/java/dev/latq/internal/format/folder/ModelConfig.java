package dev.latq.internal.format.folder;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.util.DefaultIndenter;
import com.fasterxml.jackson.core.util.DefaultPrettyPrinter;
import dev.latq.LatqException;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.names.AlreadyQuantized;
import dev.latq.internal.format.names.FileKind;
import dev.latq.internal.format.names.ScaleNames;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * What latq needs from a config.json.
 *
 * @param quantizationMethod from its quantization_config; in a scanned folder, a kind of FP8
 * @param fp8Tile the block that shares an FP8 scale, or empty
 * @param sizes those of the keys below that it has, itself or in its text part
 */
public record ModelConfig(
    Optional<String> modelType,
    List<String> architectures,
    Optional<String> quantizationMethod,
    List<Long> fp8Tile,
    Map<String, Integer> sizes) {
  public static final String FILE_NAME = "config.json";

  public static final ModelConfig NONE =
      new ModelConfig(Optional.empty(), List.of(), Optional.empty(), List.of(), Map.of());

  public static final String KEY_HEADS = "linear_num_key_heads";
  public static final String VALUE_HEADS = "linear_num_value_heads";

  /** How every notice of latq's in a configuration begins. */
  public static final String NOTICE_START = "[latq quantized this model";

  private static final String QUANTIZATION = "quantization_config";

  public static ModelConfig read(Path file) {
    Map<String, List<String>> fields = new HashMap<>();
    Map<String, Integer> sizes = new HashMap<>();
    Limits.Budget budget = new Limits.Budget(file);
    Json.readObject(
        file,
        parser -> {
          String key = parser.currentName();
          if (key.equals(QUANTIZATION) && parser.isExpectedStartObjectToken()) {
            while (Json.nextMember(parser)) {
              String inner = budget.keep(QUANTIZATION + "." + parser.currentName());
              fields.put(inner, scalars(parser, budget));
              fields.put(QUANTIZATION, List.of("unnamed"));
            }
          } else if (key.equals("model_type") || key.equals("architectures")) {
            fields.put(key, scalars(parser, budget));
          } else {
            readSizes(parser, sizes);
          }
        });
    List<Long> tile = new ArrayList<>();
    for (String size : fields.getOrDefault(QUANTIZATION + ".weight_block_size", List.of())) {
      if (!size.matches("[1-9]\\d{0,8}")) {
        throw Problems.damaged(file, "weight_block_size holds " + Problems.quote(size));
      }
      tile.add(Long.parseLong(size));
    }
    return new ModelConfig(
        first(fields, "model_type"),
        fields.getOrDefault("architectures", List.of()),
        first(fields, QUANTIZATION + ".quant_method")
            .or(() -> first(fields, QUANTIZATION))
            .filter(method -> !method.startsWith(NOTICE_START)),
        tile,
        sizes);
  }

  private static void readSizes(JsonParser parser, Map<String, Integer> sizes) throws IOException {
    String key = parser.currentName();
    if (parser.isExpectedStartObjectToken() && key.matches("(text|thinker|llm)_config")) {
      while (Json.nextMember(parser)) {
        readSizes(parser, sizes);
        parser.skipChildren();
      }
    } else if ((key.equals(KEY_HEADS) || key.equals(VALUE_HEADS))
        && parser.getText().matches("[1-9]\\d{0,8}")) {
      sizes.put(key, Integer.valueOf(parser.getText()));
    }
  }

  /** The configuration of a lone file of weights, if one beside it is its own. */
  public static ModelConfig beside(Path weights) {
    try {
      return FileKind.isStandard(weights) ? read(weights.resolveSibling(FILE_NAME)) : NONE;
    } catch (LatqException none) {
      return NONE;
    }
  }

  private static Optional<String> first(Map<String, List<String>> fields, String key) {
    return fields.getOrDefault(key, List.of()).stream().findFirst();
  }

  /** The value if it is a scalar, or the scalars in it if it is an array. */
  private static List<String> scalars(JsonParser parser, Limits.Budget budget) throws IOException {
    List<String> values = new ArrayList<>();
    boolean array = parser.isExpectedStartArrayToken();
    do {
      JsonToken token = array ? parser.nextToken() : parser.currentToken();
      if (token.isScalarValue() && token != JsonToken.VALUE_NULL) {
        values.add(budget.keep(parser.getText()));
      }
      array &= token != JsonToken.END_ARRAY;
      parser.skipChildren();
    } while (array);
    return values;
  }

  void refuseIfQuantized(Path file) {
    String method = quantizationMethod.orElse("fp8");
    if (!ScaleNames.isFp8Method(method)) {
      throw AlreadyQuantized.refusal(file, Problems.quote(method), "its " + QUANTIZATION);
    }
  }

  /**
   * A configuration without what it says of quantization, at any depth; empty if it says nothing.
   * Once FP8 scales are applied, that would make a loader look for codes and scales that are gone.
   */
  public static Optional<byte[]> withoutQuantization(Path file) {
    boolean[] changed = {false};
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (JsonGenerator json = Json.FACTORY.createGenerator(bytes)) {
      json.setPrettyPrinter(
          new DefaultPrettyPrinter().withObjectIndenter(new DefaultIndenter("  ", "\n")));
      json.writeStartObject();
      Json.readObject(file, parser -> changed[0] |= copyMember(parser, json));
      json.writeEndObject();
      json.writeRaw('\n');
    } catch (IOException e) {
      throw Problems.unreadable(file, e);
    }
    return changed[0] ? Optional.of(bytes.toByteArray()) : Optional.empty();
  }

  /** Returns whether the copy differs. */
  private static boolean copyMember(JsonParser parser, JsonGenerator json) throws IOException {
    String key = parser.currentName();
    if (ScaleNames.isConfigurationKey(key)) {
      parser.skipChildren();
      return true;
    }
    json.writeFieldName(key);
    if (parser.hasToken(JsonToken.VALUE_STRING)
        && key.endsWith("dtype")
        && ScaleNames.isFp8Type(parser.getText())) {
      json.writeString(parser.getText().startsWith("fp8") ? "bf16" : "bfloat16");
      return true;
    }
    return copyValue(parser, json);
  }

  private static boolean copyValue(JsonParser parser, JsonGenerator json) throws IOException {
    JsonToken token = parser.currentToken();
    if (token.isNumeric()) {
      // As text, so that no digit changes and Python's Infinity stays as it is.
      json.writeNumber(parser.getText());
      return false;
    }
    json.copyCurrentEvent(parser);
    boolean changed = false;
    if (token == JsonToken.START_OBJECT) {
      while (Json.nextMember(parser)) {
        changed |= copyMember(parser, json);
      }
      json.writeEndObject();
    } else if (token == JsonToken.START_ARRAY) {
      while (parser.nextToken() != JsonToken.END_ARRAY) {
        changed |= copyValue(parser, json);
      }
      json.writeEndArray();
    }
    return changed;
  }
}
