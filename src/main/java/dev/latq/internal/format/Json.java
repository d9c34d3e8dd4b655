package dev.latq.internal.format;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import dev.latq.LatqException;
import java.io.IOException;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Path;

/** Streaming JSON within {@link Limits}. A tree would be slower to start, and unbounded. */
final class Json {
  static final JsonFactory FACTORY =
      JsonFactory.builder()
          // Keys are tensor names, each seen once: a table of them would only take memory.
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxNestingDepth(Limits.NESTING)
                  .maxNameLength(2 * Limits.NAME_CHARACTERS)
                  .maxStringLength(Limits.STRING_CHARACTERS)
                  .build())
          .build();

  private Json() {}

  /** Fails unless the current token is the expected one. */
  static void expect(JsonParser parser, JsonToken token, String rule) throws IOException {
    if (parser.currentToken() != token) {
      throw new JsonParseException(parser, rule);
    }
  }

  /** Moves to the next member's value; false at the end of the object. */
  static boolean nextMember(JsonParser parser) throws IOException {
    return parser.nextToken() == JsonToken.FIELD_NAME && parser.nextToken() != null;
  }

  static LatqException problem(Path file, String what, IOException cause) {
    if (cause instanceof StreamConstraintsException limit) {
      String rule = limit.getOriginalMessage().replaceAll(", from `.*`", "");
      return Problems.of(file, what + " is over a limit: " + rule, "Check where it came from.");
    } else if (cause instanceof JsonProcessingException json) {
      String rule = json.getOriginalMessage().replaceAll("(?s) ?\\([^(]*\\[Source.*|: enable `.*", "");
      String line = json.getLocation() == null ? "" : " on line " + json.getLocation().getLineNr();
      return Problems.damaged(file, what + " is invalid" + line + ": " + rule);
    } else if (cause instanceof CharacterCodingException) {
      return Problems.damaged(file, what + " is not UTF-8");
    }
    return Problems.unreadable(file, cause);
  }
}
