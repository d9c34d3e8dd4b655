package dev.latq.internal.batch.report;

import dev.latq.internal.batch.Text;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * How a quantized language model's predictions differ from the original's. Its names are the keys
 * of its JSON.
 *
 * @param tokens how many were predicted
 * @param kl the mean Kullback-Leibler divergence from the original, in nats a token
 * @param perplexityRatio the quantized model's over the original's
 * @param sameTopToken the share of places at which both find the same token likeliest
 */
public record Damage(
    String text,
    int tokens,
    Figure kl,
    Figure originalPerplexity,
    Figure perplexity,
    Figure perplexityRatio,
    Figure sameTopToken) {
  private static final double SLIGHT = 0.02;
  private static final double MODEST = 0.08;
  private static final double LARGE = 0.3;

  /** A mean over the text. */
  public record Figure(double value, double standardError) {
    public Figure exp() {
      double power = StrictMath.exp(value);
      return new Figure(power, power * standardError);
    }

    private String format(String each, double unit) {
      return Text.format(each + " +/- " + each, value * unit, standardError * unit);
    }
  }

  /** What the figures mean, and what to do about it. The bounds are rules of thumb. */
  String verdict() {
    String agreement =
        Text.format(
            "It picks the same next token as the original %.0f times in 100. ",
            100 * sameTopToken.value);
    if (kl.value < SLIGHT) {
      return "Very little was lost. " + agreement + "If memory is short, try a smaller size.";
    } else if (kl.value < MODEST) {
      return "Little was lost. "
          + agreement
          + "That suits most uses; half a bit more per weight would halve the loss.";
    } else if (kl.value < LARGE) {
      return "The loss may show, above all in code and arithmetic. "
          + agreement
          + "If you have the room, one bit more per weight leaves about a quarter of it.";
    }
    return "Much was lost. "
        + agreement
        + "Give it a larger size, or quantize a smaller model to this one.";
  }

  /** Labels and their sentences. */
  Map<String, String> figures() {
    Map<String, String> lines = new LinkedHashMap<>();
    lines.put("Tested on", tokens + " tokens of " + text + "; +/- is a standard error");
    lines.put("KL", kl.format("%.4f", 1) + " nats a token from the original; 0 is no loss");
    lines.put(
        "Perplexity",
        Text.format(
            "%s, and the original's %s: %s times as much",
            perplexity.format("%.2f", 1),
            originalPerplexity.format("%.2f", 1),
            perplexityRatio.format("%.3f", 1)));
    lines.put("Same choice", sameTopToken.format("%.1f%%", 100) + " of the likeliest tokens");
    return lines;
  }
}
