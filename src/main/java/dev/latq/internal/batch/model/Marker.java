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
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;

/**
 * The notice in a quantized folder's config.json. Without it, transformers and diffusers find none
 * of their weights, and silently take random ones.
 *
 * <p>In transformers, an unknown {@code quantization_config} would only draw a warning. But a
 * {@code transformers_weights} that names no weight file is an error, whose message quotes the
 * value. Each part of a composite model gets one too, since it can be loaded alone. diffusers
 * ignores that key, and quotes an unknown method of quantization. The text is edited in place, so
 * that the notices come out again without a trace.
 */
public final class Marker {
  private static final String KEY = "transformers_weights";
  private static final String DIFFUSERS_KEY = "quantization_config";

  /** Part of the format: the Python plugin knows it too. */
  private static final String NOTICE =
      ModelConfig.NOTICE_START
          + ": import latq.transformers before from_pretrained, or restore it with latq dequantize]";

  private static final String DIFFUSERS_NOTICE =
      ModelConfig.NOTICE_START + ", and diffusers cannot run it: restore it with latq dequantize]";

  private static final String MEMBER =
      ("\\s*(?:" + member(KEY, Pattern.quote('"' + NOTICE + '"')))
          + ("|"
              + member(
                  DIFFUSERS_KEY,
                  "\\{\\s*"
                      + member("quant_method", Pattern.quote('"' + DIFFUSERS_NOTICE + '"'))
                      + "\\s*}")
              + ")");

  /** The parts whose configuration may leave its model_type unsaid. */
  private static final Pattern PART =
      Pattern.compile("(text|vision|audio|thinker|talker|code2wav)_config");

  private Marker() {}

  private static String member(String key, String valuePattern) {
    return '"' + key + "\"\\s*:\\s*" + valuePattern;
  }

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
      NavigableMap<Integer, String> additions = new TreeMap<>();
      mark(parser, config.substring(brace), true, additions);
      StringBuilder text = new StringBuilder(config);
      additions.descendingMap().forEach((at, addition) -> text.insert(brace + at, addition));
      return text.toString();
    } catch (IOException e) {
      // It is not in UTF-8, or no JSON, so transformers refuses it as it is.
      return config;
    }
  }

  /**
   * Reads an object to its end, and notes what to insert where in the text.
   *
   * @param known whether it is a model's configuration even without a model_type
   */
  private static void mark(
      JsonParser parser, String text, boolean known, Map<Integer, String> additions)
      throws IOException {
    boolean model = known;
    boolean diffusers = false;
    boolean empty = true;
    int ownValue = -1;
    while (Json.nextMember(parser)) {
      String key = parser.currentName();
      empty = false;
      if (parser.isExpectedStartObjectToken()) {
        mark(parser, text, PART.matcher(key).matches(), additions);
      } else if (parser.hasToken(JsonToken.VALUE_STRING)) {
        ownValue = key.equals(KEY) ? offset(parser) + 1 : ownValue;
        model |= key.equals("model_type") && !parser.getText().isEmpty();
        diffusers |= key.equals("_diffusers_version") || key.equals("_class_name");
      }
      parser.skipChildren();
    }
    int depth = parser.getParsingContext().getNestingDepth();
    // Last, so that it overrides a null of the same name.
    int end = text.substring(0, offset(parser)).stripTrailing().length();
    String start = (empty ? "" : ",") + "\n" + "  ".repeat(depth + 1);
    if (diffusers && depth == 0) {
      additions.put(
          end,
          start + '"' + DIFFUSERS_KEY + "\": {\"quant_method\": \"" + DIFFUSERS_NOTICE + "\"}");
      start = ",\n  ";
    }
    if (model && ownValue >= 0) {
      additions.put(ownValue, NOTICE);
    } else if (model) {
      additions.merge(end, start + '"' + KEY + "\": \"" + NOTICE + '"', String::concat);
    }
  }

  private static int offset(JsonParser parser) {
    return (int) parser.currentTokenLocation().getCharOffset();
  }

  /** Also finds a notice that an editor has moved or indented. */
  static String unmarked(String config) {
    if (!config.contains(ModelConfig.NOTICE_START)) {
      return config;
    }
    return config
        .replaceAll("," + MEMBER, "")
        .replaceAll("(?<=\\{)" + MEMBER + "(\\s*,)?", "")
        .replace(NOTICE, "");
  }
}
