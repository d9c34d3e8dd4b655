package dev.latq.internal.text.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.Pattern;

/** The steps that turn tokens back into bytes. A stream needs each token's bytes on their own. */
final class Decoders {
  private static final Pattern BYTE = Pattern.compile("<0x\\p{XDigit}{2}>");
  private static final List<String> TYPES =
      List.of("ByteLevel", "Metaspace", "Replace", "ByteFallback", "Fuse", "Strip");
  private static final Pattern ORDERS =
      Pattern.compile("ByteLevel |(Metaspace |Replace )(ByteFallback )?(Fuse (Strip )?)?");

  private boolean byteLevel;
  private boolean byteFallback;
  private boolean dropsFirstSpace;
  private String spaceMark = " ";

  Decoders(JsonObject stage) {
    StringBuilder order = new StringBuilder();
    for (JsonObject step : Steps.of(stage, "decoders")) {
      order.append(step.string("type")).append(' ');
      add(step);
    }
    if (!ORDERS.matcher(order).matches()) {
      throw stage.unsupported(
          "the sequence of decoders " + Problems.quote(order.toString().trim()));
    }
  }

  private void add(JsonObject step) {
    String type = step.string("type");
    if (!TYPES.contains(type)) {
      throw step.unsupported("the decoder " + Problems.quote(type));
    }
    byteLevel |= type.equals("ByteLevel");
    byteFallback |= type.equals("ByteFallback");
    if (type.equals("Metaspace")) {
      spaceMark = Steps.oneCharacter(step, "replacement");
      dropsFirstSpace = !Steps.prependScheme(step).equals("never");
    } else if (type.equals("Replace")) {
      if (!step.object("pattern").has("String") || !step.string("content").equals(" ")) {
        throw step.unsupported("a decoder 'Replace' that does more than restore spaces");
      }
      spaceMark = Steps.oneCharacter(step.object("pattern"), "String");
    } else if (type.equals("Strip")) {
      int start = step.count("start", step.get("start"));
      if (!step.string("content").equals(" ") || start > 1 || step.number("stop", 0) != 0) {
        throw step.unsupported("a decoder 'Strip' that takes more than the first space");
      }
      dropsFirstSpace |= start == 1;
    }
  }

  byte[] bytes(String token) {
    if (byteLevel) {
      return ByteAlphabet.read(token);
    } else if (byteFallback && BYTE.matcher(token).matches()) {
      return HexFormat.of().parseHex(token, 3, 5);
    }
    return token.replace(spaceMark, " ").getBytes(UTF_8);
  }

  /** Whether a text's first space is one that encoding put there. */
  boolean dropsFirstSpace() {
    return dropsFirstSpace;
  }
}
