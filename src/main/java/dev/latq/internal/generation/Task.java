package dev.latq.internal.generation;

import dev.latq.internal.text.chat.Answer;
import dev.latq.model.Sampling;
import java.util.OptionalInt;

/**
 * An answer that is wanted.
 *
 * @param answer a new one, which reads the tokens
 * @param rivals for log probabilities: how many of the likeliest tokens to list at each place
 * @param oneCall whether the first call of a tool ends the answer
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
public record Task(
    int[] prompt,
    Answer answer,
    Sampling sampling,
    int maxTokens,
    OptionalInt rivals,
    boolean oneCall) {
  public Task(int[] prompt, Answer answer, Sampling sampling, int maxTokens) {
    this(prompt, answer, sampling, maxTokens, OptionalInt.empty(), false);
  }
}
