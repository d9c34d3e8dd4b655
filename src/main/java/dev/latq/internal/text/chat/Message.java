package dev.latq.internal.text.chat;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.MarkedText;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One turn of a conversation.
 *
 * @param role system, user, assistant or tool; developer is taken for system
 * @param toolCalls the calls that an assistant made
 * @param toolCallId the call that a tool answers
 */
public record Message(
    String role, String content, List<ToolCall> toolCalls, @Nullable String toolCallId) {
  private static final List<String> ROLES = List.of("system", "user", "assistant", "tool");

  public Message {
    role = role.equals("developer") ? "system" : role;
    if (!ROLES.contains(role)) {
      throw new LatqException(
          "there is no role " + Problems.quote(role) + "; use " + String.join(", ", ROLES));
    }
    toolCalls = List.copyOf(toolCalls);
  }

  public Message(String role, String content) {
    this(role, content, List.of(), null);
  }

  Map<String, Object> forTemplate() {
    Map<String, Object> message = new LinkedHashMap<>();
    // Some templates spell a special token with the role, which is why there are only four.
    message.put("role", MarkedText.trusted(role));
    message.put("content", content);
    if (!toolCalls.isEmpty()) {
      message.put("tool_calls", toolCalls.stream().map(ToolCall::forTemplate).toList());
    }
    if (toolCallId != null) {
      message.put("tool_call_id", toolCallId);
    }
    return message;
  }
}
