package dev.latq.internal.generation;

import dev.latq.internal.model.sampling.LogProbabilities;
import dev.latq.internal.model.sampling.Sampler;
import dev.latq.internal.text.chat.Answer;
import dev.latq.internal.text.chat.ToolCall;
import dev.latq.model.Sequence;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One answer in the making. It keeps its own tokens, so it can move to another sequence at any time
 * and draws the same. One thread at a time.
 */
public final class Generation {
  private final Task task;
  private final int context;
  private int[] tokens;
  private int length;
  private int cachedTokens = -1;
  private @Nullable Sampler sampler;

  /** The prompt must fit in the context, which is the most tokens of prompt and answer together. */
  public Generation(Task task, int context) {
    this.task = task;
    this.context = context;
    tokens = task.prompt().clone();
    length = tokens.length;
  }

  public int promptLength() {
    return task.prompt().length;
  }

  /** Of the prompt and the answer so far. */
  public int length() {
    return length;
  }

  public int[] tokens() {
    return Arrays.copyOf(tokens, length);
  }

  /** Gives a sequence these tokens. It keeps the cache of those that it has already. */
  public void enter(Sequence sequence) {
    int cached = sequence.setTokens(tokens());
    cachedTokens = cachedTokens < 0 ? cached : cachedTokens;
  }

  /** Draws a token in the sequence that was entered last, after any passes that it still needs. */
  public Step next(Sequence sequence) {
    Step.Reason limit = limit();
    if (limit != null) {
      return end(limit, List.of(), null);
    }
    float[] logits = sequence.logits();
    int token = draw(logits);
    sequence.append(token);
    Answer answer = task.answer();
    List<Answer.Part> parts = answer.add(token);
    boolean endToken = answer.hasEnded() && answer.ending() == Answer.Ending.END_TOKEN;
    Step.Odds odds = endToken ? null : odds(logits, token);
    if (task.oneCall() && parts.stream().anyMatch(ToolCall.class::isInstance)) {
      return new Step(upToTheFirstCall(parts), odds, summary(Step.Reason.COMPLETE));
    }
    Step.Reason reason = answer.hasEnded() ? Step.Reason.COMPLETE : limit();
    return reason == null ? new Step(parts, odds, null) : end(reason, parts, odds);
  }

  /** The last step of an answer that is no longer wanted, with the text that was held back. */
  public Step cancel() {
    return end(Step.Reason.CANCELLED, List.of(), null);
  }

  private int draw(float[] logits) {
    if (sampler == null) {
      sampler = new Sampler(logits.length);
    }
    int token = sampler.draw(logits, 0, task.sampling(), tokens, length, promptLength());
    if (length == tokens.length) {
      tokens = Arrays.copyOf(tokens, 2 * length);
    }
    tokens[length++] = token;
    return token;
  }

  private Step.@Nullable Odds odds(float[] logits, int token) {
    if (task.rivals().isEmpty()) {
      return null;
    }
    LogProbabilities all = new LogProbabilities(logits);
    int count = task.rivals().getAsInt();
    return new Step.Odds(
        new LogProbabilities.Entry(token, all.of(token)), count == 0 ? List.of() : all.top(count));
  }

  private Step.@Nullable Reason limit() {
    if (length - promptLength() >= task.maxTokens()) {
      return Step.Reason.MAX_TOKENS;
    }
    return length >= context ? Step.Reason.CONTEXT_FULL : null;
  }

  private static List<Answer.Part> upToTheFirstCall(List<Answer.Part> parts) {
    int count = 1;
    while (!(parts.get(count - 1) instanceof ToolCall)) {
      count++;
    }
    return parts.subList(0, count);
  }

  private Step end(Step.Reason reason, List<Answer.Part> parts, Step.@Nullable Odds odds) {
    List<Answer.Part> all = new ArrayList<>(parts);
    all.addAll(task.answer().cutShort());
    return new Step(all, odds, summary(reason));
  }

  private Step.End summary(Step.Reason reason) {
    return new Step.End(reason, promptLength(), Math.max(0, cachedTokens), length - promptLength());
  }
}
