package dev.latq.internal.model.sampling;

import java.util.List;
import java.util.stream.IntStream;

/** The natural logarithms of the model's own probabilities, before penalties and temperature. */
public final class LogProbabilities {
  public record Entry(int token, double logProbability) {}

  private final float[] logits;
  private final double logOfSum;

  /** It keeps the array, which must not change meanwhile. */
  public LogProbabilities(float[] logits) {
    this.logits = logits;
    double top = logits[Logits.likeliest(logits, 0, logits.length)];
    double sum = 0;
    for (float logit : logits) {
      sum += Logits.exp(logit - top);
    }
    logOfSum = top + StrictMath.log(sum);
  }

  public double of(int token) {
    return logits[token] - logOfSum;
  }

  /** The likeliest tokens, in order: {@code count} of them, unless fewer are possible. */
  public List<Entry> top(int count) {
    Ranking ranking = new Ranking();
    int found = ranking.rank(logits, 0, logits.length, count, Float.NEGATIVE_INFINITY);
    return IntStream.range(0, found)
        .map(ranking::token)
        .mapToObj(token -> new Entry(token, of(token)))
        .toList();
  }
}
