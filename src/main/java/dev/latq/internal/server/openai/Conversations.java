package dev.latq.internal.server.openai;

import dev.latq.LatqException;
import dev.latq.internal.text.chat.Conversation;
import dev.latq.internal.text.chat.Message;
import dev.latq.internal.text.chat.ToolCall;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads the messages and tools of a chat request. */
final class Conversations {
  private static final String ONLY_TEXT = "reads and writes only text";
  private static final String ONLY_FUNCTIONS = "knows no tools but functions";
  private static final String ONLY_TOOLS = "takes functions only as 'tools'";

  private Conversations() {}

  static Conversation read(Fields request) {
    request.allowOnly("modalities", ONLY_TEXT, List.of("text"));
    request.allowOnly("audio", ONLY_TEXT);
    request.allowOnly("functions", ONLY_TOOLS, List.of());
    request.allowOnly("function_call", ONLY_TOOLS, "none");
    request.allowOnly("web_search_options", "does not search the web");
    request.allowOnly(
        "reasoning_effort", "takes a template's own switches in 'chat_template_kwargs'");
    request.allowOnly("tool_choice", "cannot force a call; use auto or none", "auto", "none");
    List<Message> messages =
        request.objects("messages").stream().map(Conversations::message).toList();
    if (messages.isEmpty()) {
      throw request.wrong("messages", "a list of one or more messages");
    }
    List<Fields> tools =
        "none".equals(request.get("tool_choice")) ? List.of() : request.objects("tools");
    Map<String, @Nullable Object> variables = new HashMap<>();
    request
        .object("chat_template_kwargs")
        .members()
        .forEach((name, value) -> variables.put(name.toString(), value));
    return new Conversation(messages, tools.stream().map(Conversations::tool).toList(), variables);
  }

  private static Map<?, ?> tool(Fields tool) {
    tool.allowOnly("type", ONLY_FUNCTIONS, "function");
    Fields function = tool.object("function");
    function.string("name");
    function.allowOnly("strict", "does not hold arguments to their schema", false);
    return tool.members();
  }

  private static Message message(Fields message) {
    message.allowOnly("function_call", ONLY_TOOLS);
    String role = message.string("role");
    String content = content(message, role);
    List<ToolCall> calls = message.objects("tool_calls").stream().map(Conversations::call).toList();
    try {
      return new Message(role, content, calls, message.optionalString("tool_call_id"));
    } catch (LatqException unknownRole) {
      throw message.wrong("role", "system, developer, user, assistant or tool");
    }
  }

  private static String content(Fields message, String role) {
    Object content = message.get("content");
    if (content instanceof List) {
      return message.objects("content").stream()
          .map(Conversations::part)
          .collect(Collectors.joining("\n"));
    }
    return content == null && role.equals("assistant") ? "" : message.string("content");
  }

  private static String part(Fields part) {
    part.allowOnly("type", ONLY_TEXT, "text");
    return part.string("text");
  }

  private static ToolCall call(Fields call) {
    call.allowOnly("type", ONLY_FUNCTIONS, "function");
    Fields function = call.object("function");
    return new ToolCall(call.string("id"), function.string("name"), function.string("arguments"));
  }
}
