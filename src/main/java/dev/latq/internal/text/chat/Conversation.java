package dev.latq.internal.text.chat;

import dev.latq.LatqException;
import java.util.List;
import java.util.Map;

/**
 * What a model is to answer.
 *
 * @param tools JSON objects as OpenAI's protocol has them, whose order of keys reaches the prompt
 * @param variables JSON values for a template's own switches, such as enable_thinking
 */
public record Conversation(
    List<Message> messages, List<? extends Map<?, ?>> tools, Map<String, ?> variables) {
  public Conversation {
    if (messages.isEmpty()) {
      throw new LatqException("a conversation needs at least one message");
    }
    messages = List.copyOf(messages);
    tools = List.copyOf(tools);
  }

  public Conversation(List<Message> messages) {
    this(messages, List.of(), Map.of());
  }
}
