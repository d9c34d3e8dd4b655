package dev.latq.chat;

import dev.latq.LatqException;
import dev.latq.internal.generation.Task;
import dev.latq.internal.generation.TextRuntime;
import dev.latq.internal.text.chat.Conversation;
import dev.latq.model.ContextFullException;
import dev.latq.model.Sequence;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A conversation with a {@link TextModel}, whose cache stays between turns. It serves one thread at
 * a time.
 *
 * <p>When a question leaves too little of the context for a reply, the oldest turns are dropped,
 * and {@link Reply#droppedMessages} says so. A system message at the start stays.
 */
public final class Chat implements AutoCloseable {
  /**
   * One turn. A special token's spelling in its content stays text.
   *
   * @param role system, user or assistant
   */
  public record Message(String role, String content) {
    /** Refuses other roles. */
    public Message {
      if (!List.of("system", "user", "assistant").contains(role)) {
        throw new IllegalArgumentException(
            "the role must be system, user or assistant, but is " + role);
      }
      Objects.requireNonNull(content, "content");
    }
  }

  private final TextRuntime runtime;
  private final Sequence sequence;
  private List<Message> messages;
  private @Nullable Reply latest;

  Chat(TextRuntime runtime, List<Message> messages) {
    runtime.text().template();
    this.runtime = runtime;
    this.messages = new ArrayList<>(List.copyOf(messages));
    sequence = runtime.model().newSequence();
  }

  /** Asks with {@link ReplyOptions#defaults}. */
  public Reply ask(String question) {
    return ask(question, ReplyOptions.defaults());
  }

  /**
   * Adds a user's message, and returns at once. The reply joins the messages when it ends, as far
   * as it has come. An earlier one that has not ended is cancelled.
   *
   * @throws ContextFullException if the question does not fit even alone. It is not added
   * @throws LatqException if the template refuses the conversation. The question is not added
   */
  public Reply ask(String question, ReplyOptions options) {
    endReply();
    List<Message> kept = new ArrayList<>(messages);
    kept.add(new Message("user", question));
    Conversation conversation = conversation(kept);
    int[] prompt = runtime.text().chatPrompt(conversation);
    int context = runtime.model().contextLength();
    if (prompt.length > context - Math.min(options.maxTokens(runtime), context / 8)) {
      // All that is kept has to be read again, so it makes room for several turns at once.
      while (prompt.length > context / 2 && dropOldestTurn(kept)) {
        conversation = conversation(kept);
        prompt = runtime.text().chatPrompt(conversation);
      }
    }
    Task task =
        options.task(
            runtime,
            runtime.checked(prompt),
            runtime.text().chatAnswer(conversation, options.stops()));
    int dropped = messages.size() + 1 - kept.size();
    latest =
        new Reply(
            runtime.model(),
            sequence,
            task,
            dropped,
            text -> kept.add(new Message("assistant", text)));
    messages = kept;
    return latest;
  }

  /** Up to the next question, since many templates want the user to speak first. */
  private static boolean dropOldestTurn(List<Message> messages) {
    int first = messages.get(0).role.equals("system") ? 1 : 0;
    for (int next = first + 1; next < messages.size(); next++) {
      if (messages.get(next).role.equals("user")) {
        messages.subList(first, next).clear();
        return true;
      }
    }
    return false;
  }

  private static Conversation conversation(List<Message> messages) {
    return new Conversation(
        messages.stream()
            .map(turn -> new dev.latq.internal.text.chat.Message(turn.role, turn.content))
            .toList());
  }

  /** A copy of the messages that the model still sees. */
  public List<Message> messages() {
    return List.copyOf(messages);
  }

  private void endReply() {
    if (latest != null) {
      latest.close();
    }
  }

  /** Cancels a reply that has not ended, and frees the cache. */
  @Override
  public void close() {
    endReply();
    sequence.close();
  }
}
