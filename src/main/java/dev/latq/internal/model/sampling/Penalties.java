package dev.latq.internal.model.sampling;

import dev.latq.model.Sampling;

/** Lowers the logits of the tokens that a sequence already holds, in a copy. */
final class Penalties {
  private final float[] lowered;

  /** 1 for a token of the sequence, plus the times that it was drawn. All 0 between calls. */
  private final int[] marks;

  Penalties(int vocabulary) {
    lowered = new float[vocabulary];
    marks = new int[vocabulary];
  }

  static boolean areSet(Sampling sampling) {
    return sampling.repetitionPenalty() != 1
        || sampling.presencePenalty() != 0
        || sampling.frequencyPenalty() != 0;
  }

  /** The result holds until the next call. */
  float[] apply(
      float[] logits, int offset, Sampling sampling, int[] tokens, int length, int promptLength) {
    System.arraycopy(logits, offset, lowered, 0, lowered.length);
    for (int i = 0; i < length; i++) {
      marks[tokens[i]] = Math.max(marks[tokens[i]], 1) + (i < promptLength ? 0 : 1);
    }
    double repetition = sampling.repetitionPenalty();
    for (int i = 0; i < length; i++) {
      int token = tokens[i];
      int drawn = marks[token] - 1;
      if (drawn >= 0) {
        double logit =
            lowered[token] > 0 ? lowered[token] / repetition : lowered[token] * repetition;
        double presence = drawn > 0 ? sampling.presencePenalty() : 0;
        lowered[token] = (float) (logit - presence - drawn * sampling.frequencyPenalty());
        marks[token] = 0;
      }
    }
    return lowered;
  }
}
