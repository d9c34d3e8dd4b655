package dev.latq.cli.options;

import dev.latq.internal.generation.SamplingChoices;
import dev.latq.model.Sampling;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How tokens are drawn. */
public final class SamplingOptions {
  @Option(
      names = "--temperature",
      paramLabel = "T",
      order = 20,
      description = "Divide the logits by T. At 0, take the likeliest token.")
  private @Nullable Double temperature;

  @Option(
      names = "--top-k",
      paramLabel = "K",
      order = 21,
      description = "Draw from the K likeliest tokens; 0 for all.")
  private @Nullable Integer topK;

  @Option(
      names = "--top-p",
      paramLabel = "P",
      order = 22,
      description = "Draw from the likeliest tokens that together reach P; 1 for all.")
  private @Nullable Double topP;

  @Option(
      names = "--min-p",
      paramLabel = "P",
      order = 23,
      description = "Draw from the tokens with at least P times the largest probability.")
  private @Nullable Double minP;

  @Option(
      names = "--repetition-penalty",
      paramLabel = "R",
      order = 24,
      description = "Lower the logits of all tokens so far by this factor; 1 for none.")
  private @Nullable Double repetition;

  @Option(
      names = "--presence-penalty",
      paramLabel = "X",
      order = 25,
      description = "Subtract X from the logit of each token that has been drawn.")
  private @Nullable Double presence;

  @Option(
      names = "--frequency-penalty",
      paramLabel = "X",
      order = 26,
      description = "The same, for every time that it has been drawn.")
  private @Nullable Double frequency;

  @Option(
      names = "--seed",
      paramLabel = "S",
      order = 27,
      description = "The same seed gives the same tokens on every device. By default a new one.")
  private @Nullable Long seed;

  /** These flags over some defaults. A value out of range is an IllegalArgumentException. */
  public Sampling over(Sampling defaults) {
    return new SamplingChoices(temperature, topK, topP, minP, repetition, presence, frequency, seed)
        .over(defaults);
  }
}
