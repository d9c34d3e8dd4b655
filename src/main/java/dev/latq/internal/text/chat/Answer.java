package dev.latq.internal.text.chat;

import dev.latq.internal.text.tokenizer.TextDecoder;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One answer, as its tokens are drawn. Call {@link #add} with each until it {@link #hasEnded}; if
 * you stop before that, call {@link #cutShort}. The text may hold control characters.
 */
public final class Answer {
  /** A piece of an answer that is ready to show: {@link Text} or a {@link ToolCall}. */
  public sealed interface Part permits Text, ToolCall {}

  /** One or more whole characters. */
  public record Text(String text) implements Part {}

  /** Why an answer ended. */
  public enum Ending {
    END_TOKEN,
    STOP_STRING,
    CUT_SHORT
  }

  private final Tokenizer tokenizer;
  private final Set<Integer> endTokens;
  private final TextDecoder decoder;
  private final StopStrings stops;
  private final @Nullable ToolCallReader tools;
  private final StringBuilder text = new StringBuilder();
  private final List<ToolCall> calls = new ArrayList<>();
  private @Nullable Ending ending;

  Answer(ModelText model, boolean continues, List<String> stops, boolean readsTools) {
    tokenizer = model.tokenizer();
    endTokens = model.endTokens();
    decoder = tokenizer.decoder(continues);
    this.stops = new StopStrings(stops);
    tools = readsTools ? new ToolCallReader() : null;
  }

  /** Takes the next token, and gives what has become certain with it. */
  public List<Part> add(int token) {
    if (hasEnded()) {
      throw new IllegalStateException("the answer has ended");
    } else if (endTokens.contains(token)) {
      return end(Ending.END_TOKEN, "");
    } else if (tokenizer.isSpecial(token) && !isToolTag(token)) {
      return List.of();
    }
    String ready = stops.add(decoder.add(token));
    return stops.stopped() ? end(Ending.STOP_STRING, ready) : pass(ready, false);
  }

  /** Ends the answer for lack of room or on request, and gives what was held back. */
  public List<Part> cutShort() {
    return hasEnded() ? List.of() : end(Ending.CUT_SHORT, "");
  }

  public boolean hasEnded() {
    return ending != null;
  }

  public Ending ending() {
    if (ending == null) {
      throw new IllegalStateException("the answer has not ended");
    }
    return ending;
  }

  /** All parts so far, as the assistant's turn of the conversation. */
  public Message message() {
    return new Message("assistant", text.toString(), calls, null);
  }

  /** The text among some parts. */
  public static String text(List<Part> parts) {
    StringBuilder text = new StringBuilder();
    parts.forEach(part -> text.append(part instanceof Text piece ? piece.text() : ""));
    return text.toString();
  }

  private boolean isToolTag(int token) {
    return tools != null
        && List.of(ToolCallReader.OPEN, ToolCallReader.CLOSE).contains(tokenizer.decode(token));
  }

  private List<Part> end(Ending why, String ready) {
    String rest = ready + stops.add(decoder.finish()) + stops.finish();
    ending = stops.stopped() ? Ending.STOP_STRING : why;
    return pass(rest, true);
  }

  private List<Part> pass(String ready, boolean last) {
    List<Part> parts = new ArrayList<>();
    if (tools != null) {
      parts.addAll(tools.add(ready));
      parts.addAll(last ? tools.finish() : List.of());
    } else if (!ready.isEmpty()) {
      parts.add(new Text(ready));
    }
    for (Part part : parts) {
      if (part instanceof Text piece) {
        text.append(piece.text());
      } else if (part instanceof ToolCall call) {
        calls.add(call);
      }
    }
    return parts;
  }
}
