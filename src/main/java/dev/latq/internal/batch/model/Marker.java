package dev.latq.internal.batch.model;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.folder.ModelConfig;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;

/**
 * The notice in a quantized folder's config.json. Without it, transformers finds none of its
 * weights, and silently takes random ones.
 *
 * <p>An unknown {@code quantization_config} would only draw a warning. But a {@code
 * transformers_weights} that names no weight file is an error, whose message quotes the value. The
 * text is edited in place, so that the notice comes out again without a trace.
 */
public final class Marker {
  private static final String KEY = "transformers_weights";

  /** Part of the format: the Python plugin knows it too. */
  private static final String NOTICE =
      "[latq quantized this model: import latq.transformers before from_pretrained,"
          + " or restore it with latq dequantize]";

  private static final String MEMBER =
      "\\s*\"" + KEY + "\"\\s*:\\s*\"" + Pattern.quote(NOTICE) + "\"";

  private Marker() {}

  /** Puts the notice into a component's configuration, if that is among the companions. */
  public static void add(List<Companion> companions, Model.Component component) {
    edit(companions, component, config -> marked(unmarked(config)));
  }

  /** Undoes {@link #add}. */
  public static void remove(List<Companion> companions, Model.Component component) {
    edit(companions, component, Marker::unmarked);
  }

  private static void edit(
      List<Companion> companions, Model.Component component, UnaryOperator<String> change) {
    String name = component.prefix() + ModelConfig.FILE_NAME;
    companions.replaceAll(file -> file.name().equals(name) ? edit(file, change) : file);
  }

  private static Companion edit(Companion config, UnaryOperator<String> change) {
    // One character for each byte keeps whatever is not ASCII as it is.
    String text = new String(content(config), ISO_8859_1);
    return new Companion.Made(config.name(), change.apply(text).getBytes(ISO_8859_1));
  }

  private static byte[] content(Companion file) {
    if (file instanceof Companion.Copy copy) {
      try {
        return Files.readAllBytes(copy.source());
      } catch (IOException e) {
        throw Problems.unreadable(copy.source(), e);
      }
    }
    return ((Companion.Made) file).content();
  }

  static String marked(String config) {
    int brace = Math.max(0, config.indexOf('{'));
    try (JsonParser parser = Json.FACTORY.createParser(config.substring(brace))) {
      parser.enable(JsonReadFeature.ALLOW_NON_NUMERIC_NUMBERS.mappedFeature());
      parser.nextToken();
      Json.expect(parser, JsonToken.START_OBJECT, "it must be an object");
      String comma = "";
      while (Json.nextMember(parser)) {
        if (parser.currentName().equals(KEY) && parser.hasToken(JsonToken.VALUE_STRING)) {
          int quote = brace + (int) parser.currentTokenLocation().getCharOffset();
          return insert(config, quote + 1, NOTICE);
        }
        parser.skipChildren();
        comma = ",";
      }
      // Last, so that it overrides a null of the same name.
      int end = brace + (int) parser.currentTokenLocation().getCharOffset();
      int afterLast = config.substring(0, end).stripTrailing().length();
      return insert(config, afterLast, comma + "\n  \"" + KEY + "\": \"" + NOTICE + "\"");
    } catch (IOException e) {
      // It is not in UTF-8, or no JSON, so transformers refuses it as it is.
      return config;
    }
  }

  /** Also finds a notice that an editor has moved or indented. */
  static String unmarked(String config) {
    if (!config.contains(NOTICE)) {
      return config;
    }
    return config
        .replaceAll("," + MEMBER + "|(?<=\\{)" + MEMBER + "(\\s*,)?", "")
        .replace(NOTICE, "");
  }

  private static String insert(String text, int index, String addition) {
    return text.substring(0, index) + addition + text.substring(index);
  }
}
