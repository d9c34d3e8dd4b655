package dev.latq.internal.format;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import dev.latq.LatqException;
import java.io.CharConversionException;
import java.io.IOException;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Path;

/** Streaming JSON within {@link Limits}. A tree would be slower to start, and unbounded. */
public final class Json {
  public static final JsonFactory FACTORY =
      JsonFactory.builder()
          // Keys are tensor names, each seen once: a table of them would only take memory.
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          // The JDK's text of a float differs between its versions; Jackson's own does not.
          .enable(StreamWriteFeature.USE_FAST_DOUBLE_WRITER)
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxNestingDepth(Limits.NESTING)
                  .maxNameLength(Limits.KEY_CHARACTERS)
                  .maxStringLength(Limits.STRING_CHARACTERS)
                  .build())
          .build();

  private Json() {}

  /** Takes one member of an object, with the parser at its value. It may leave the value unread. */
  public interface MemberReader {
    void read(JsonParser parser) throws IOException;
  }

  /** Reads a file that holds one object, in any Unicode encoding, as Python's json writes it. */
  public static void readObject(Path path, MemberReader reader) {
    try (InputFile file = new InputFile(path)) {
      Limits.check(path, "its size in bytes", file.size(), Limits.HEADER_BYTES);
      String head = Signatures.head(file);
      if (head.isEmpty() || Signatures.isLfsPointer(head) || Signatures.isWebPage(head)) {
        throw Signatures.explain(path, head);
      }
      try (JsonParser parser = FACTORY.createParser(file.stream(0, file.size()))) {
        parser.enable(JsonReadFeature.ALLOW_NON_NUMERIC_NUMBERS.mappedFeature());
        parser.nextToken();
        expect(parser, JsonToken.START_OBJECT, "it must be an object");
        while (nextMember(parser)) {
          reader.read(parser);
          parser.skipChildren();
        }
        if (parser.nextToken() != null) {
          throw new JsonParseException(parser, "it goes on after the closing brace");
        }
      }
    } catch (IOException e) {
      throw problem(path, "its JSON", e);
    }
  }

  /** Fails unless the current token is the expected one. */
  public static void expect(JsonParser parser, JsonToken token, String rule) throws IOException {
    if (parser.currentToken() != token) {
      throw new JsonParseException(parser, rule);
    }
  }

  /** Moves to the next member's value; false at the end of the object. */
  public static boolean nextMember(JsonParser parser) throws IOException {
    return parser.nextToken() == JsonToken.FIELD_NAME && parser.nextToken() != null;
  }

  /** The parser's complaint, without its advice to programmers. */
  public static String rule(JsonProcessingException cause) {
    return cause
        .getOriginalMessage()
        .replaceAll("(?s) ?\\([^(]*\\[Source.*|(: enable|, from) `.*| \\(not recognized.*", "");
  }

  public static LatqException problem(Path file, String what, IOException cause) {
    if (cause instanceof StreamConstraintsException limit) {
      String rule = limit.getOriginalMessage().replaceAll(", from `.*`", "");
      return Problems.of(file, what + " is over a limit: " + rule, "Check where it came from.");
    } else if (cause instanceof JsonProcessingException json) {
      String line = json.getLocation() == null ? "" : " on line " + json.getLocation().getLineNr();
      return Problems.damaged(file, what + " is invalid" + line + ": " + rule(json));
    } else if (cause instanceof CharacterCodingException
        || cause instanceof CharConversionException) {
      return Problems.damaged(file, what + " is not UTF-8");
    }
    return Problems.unreadable(file, cause);
  }
}
