package dev.latq.internal.text.chat;

import dev.latq.internal.text.JsonValues;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;

/**
 * Takes tool calls, and the white space around them, out of a stream of text. What is in the tags
 * and is no call stays text, so nothing is lost.
 */
final class ToolCallReader {
  static final String OPEN = "<tool_call>";
  static final String CLOSE = "</tool_call>";

  private final List<Answer.Part> parts = new ArrayList<>();
  private final StringBuilder text = new StringBuilder();

  /** White space, then as much of a call as has come. */
  private final StringBuilder held = new StringBuilder();

  private int tagStart;
  private boolean afterCall;
  private boolean inString;
  private boolean escaped;

  List<Answer.Part> add(String more) {
    for (int i = 0; i < more.length(); i++) {
      if (isOpen()) {
        inside(more.charAt(i));
      } else {
        outside(more.charAt(i));
      }
    }
    return drain();
  }

  /** Models often end their turn in place of the closing tag, so a whole object is a call. */
  List<Answer.Part> finish() {
    if (isOpen()) {
      close(held.length());
    }
    release();
    return drain();
  }

  private boolean isOpen() {
    return held.length() - tagStart >= OPEN.length();
  }

  private void outside(char c) {
    if (held.length() > tagStart && c != OPEN.charAt(held.length() - tagStart)) {
      release();
    }
    if (c == OPEN.charAt(held.length() - tagStart)) {
      held.append(c);
    } else if (!Character.isWhitespace(c)) {
      held.append(c);
      release();
    } else if (!afterCall) {
      tagStart = held.append(c).length();
    }
  }

  private void inside(char c) {
    held.append(c);
    // No JSON string holds a line break, so one ends the string that a stray quote began.
    inString = c != '\n' && inString != (c == '"' && !escaped);
    escaped = inString && c == '\\' && !escaped;
    int end = held.length() - CLOSE.length();
    if (c == '>'
        && !inString
        && end >= tagStart + OPEN.length()
        && held.indexOf(CLOSE, end) == end) {
      close(end);
    }
  }

  private void close(int end) {
    Optional<ToolCall> call =
        JsonValues.parseObject(held.substring(tagStart + OPEN.length(), end))
            .flatMap(ToolCallReader::call);
    if (call.isPresent()) {
      endText();
      parts.add(call.get());
      held.setLength(0);
    }
    release();
    afterCall = call.isPresent();
  }

  private static Optional<ToolCall> call(Map<?, ?> object) {
    // A tool without parameters may get none; any other member might be the arguments, misnamed.
    Object arguments = object.size() == 1 ? Map.of() : object.get("arguments");
    if (arguments instanceof String json) {
      arguments = JsonValues.parseObject(json).orElse(null);
    }
    if (object.get("name") instanceof String name && arguments instanceof Map) {
      String id = "call_" + UUID.randomUUID().toString().replace("-", "");
      return Optional.of(new ToolCall(id, name, JsonValues.text(arguments)));
    }
    return Optional.empty();
  }

  private void release() {
    text.append(held);
    held.setLength(0);
    tagStart = 0;
    afterCall = false;
  }

  private void endText() {
    if (!text.isEmpty()) {
      parts.add(new Answer.Text(text.toString()));
      text.setLength(0);
    }
  }

  private List<Answer.Part> drain() {
    endText();
    List<Answer.Part> ready = List.copyOf(parts);
    parts.clear();
    return ready;
  }
}
