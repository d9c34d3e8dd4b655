package dev.latq.internal.generation;

import dev.latq.internal.model.sampling.LogProbabilities;
import dev.latq.internal.text.chat.Answer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What one more token has brought.
 *
 * @param parts the text and calls that have become certain
 * @param odds if they are wanted, and the token is not the end token
 * @param end in an answer's last step
 */
public record Step(List<Answer.Part> parts, @Nullable Odds odds, @Nullable End end) {
  /** The token that was drawn, and the likeliest ones. */
  public record Odds(LogProbabilities.Entry drawn, List<LogProbabilities.Entry> rivals) {}

  /**
   * How an answer ended.
   *
   * @param cachedTokens those of the prompt that needed no pass
   * @param tokens those that were drawn, the end token included
   */
  public record End(Reason reason, int promptTokens, int cachedTokens, int tokens) {}

  public enum Reason {
    /** At an end token, a stop string, or the one call that was wanted. */
    COMPLETE,
    MAX_TOKENS,
    CONTEXT_FULL,
    CANCELLED
  }
}
