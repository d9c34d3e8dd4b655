package dev.latq.chat;

import dev.latq.internal.generation.Generation;
import dev.latq.internal.generation.Step;
import dev.latq.internal.generation.Task;
import dev.latq.internal.text.chat.Answer;
import dev.latq.model.LanguageModel;
import dev.latq.model.Sequence;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A model's text, which is drawn as it is read, on the reader's thread. Iterating gives it in
 * pieces of whole characters; {@link #text} and the figures first draw all that is left. The text
 * may hold control characters.
 *
 * <p>It serves one thread at a time, but any thread may {@link #cancel} it.
 */
public final class Reply implements Iterable<String>, AutoCloseable {
  /** Why a reply ended. */
  public enum Ending {
    /** The model ended it, or came to a stop string. */
    COMPLETE,
    /** It has as many tokens as it may. */
    MAX_TOKENS,
    /** The context holds no more. */
    CONTEXT_FULL,
    /** It was cancelled or closed, or its reader was interrupted. */
    CANCELLED
  }

  private final LanguageModel model;
  private final Sequence sequence;
  private final Generation generation;
  private final int droppedMessages;
  private final Consumer<String> whenEnded;
  private final StringBuilder text = new StringBuilder();
  private volatile boolean cancelled;
  private Step.@Nullable End end;
  private long drawingNanos;

  Reply(
      LanguageModel model,
      Sequence sequence,
      Task task,
      int droppedMessages,
      Consumer<String> whenEnded) {
    this.model = model;
    this.sequence = sequence;
    this.droppedMessages = droppedMessages;
    this.whenEnded = whenEnded;
    generation = new Generation(task, model.contextLength());
    generation.enter(sequence);
  }

  /** The text from its start. Waits for the model where there is no more yet. */
  @Override
  public Iterator<String> iterator() {
    return new Iterator<>() {
      private int given;

      @Override
      public boolean hasNext() {
        while (given == text.length() && end == null) {
          advance();
        }
        return given < text.length();
      }

      @Override
      public String next() {
        if (!hasNext()) {
          throw new NoSuchElementException();
        }
        String piece = text.substring(given);
        given = text.length();
        return piece;
      }
    };
  }

  /** At most one pass, so that a long prompt can be cancelled too. */
  private void advance() {
    if (cancelled || Thread.currentThread().isInterrupted()) {
      take(generation.cancel());
      return;
    }
    boolean drawing = generation.length() > generation.promptLength();
    long start = System.nanoTime();
    model.step(List.of(sequence));
    if (sequence.pending() == 0) {
      take(generation.next(sequence));
    }
    drawingNanos += drawing ? System.nanoTime() - start : 0;
  }

  private void take(Step step) {
    text.append(Answer.text(step.parts()));
    end = step.end();
    if (end != null) {
      whenEnded.accept(text.toString());
    }
  }

  private Step.End finish() {
    while (end == null) {
      advance();
    }
    return end;
  }

  /** Ends the reply after the pass in progress. What was drawn stays. */
  public void cancel() {
    cancelled = true;
  }

  /** The whole text. */
  public String text() {
    finish();
    return text.toString();
  }

  /** Why it ended. */
  public Ending ending() {
    return Ending.valueOf(finish().reason().name());
  }

  /** The tokens that were drawn, the end token included. */
  public int tokens() {
    return finish().tokens();
  }

  /** The speed of drawing, without the prompt's time; 0 for fewer than two tokens. */
  public double tokensPerSecond() {
    // The first comes from the prompt's logits, and takes no pass.
    return tokens() < 2 ? 0 : (tokens() - 1) * 1e9 / Math.max(1, drawingNanos);
  }

  /** The tokens of the prompt, which in a chat holds the earlier turns too. */
  public int promptTokens() {
    return generation.promptLength();
  }

  /** Those of the prompt's tokens that were in the cache already. */
  public int cachedTokens() {
    return finish().cachedTokens();
  }

  /** How many of its oldest messages a chat dropped to make room for this reply. Draws nothing. */
  public int droppedMessages() {
    return droppedMessages;
  }

  /** Ends the reply where it is. One that is read to its end needs no closing. */
  @Override
  public void close() {
    cancel();
    finish();
  }
}
