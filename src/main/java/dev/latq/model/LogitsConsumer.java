package dev.latq.model;

/** Takes the logits at each position of a text. */
@FunctionalInterface
public interface LogitsConsumer {
  /**
   * Takes the logits of the token that follows a position.
   *
   * @param logits one for each token of the vocabulary, in an array that the next call uses again
   */
  void accept(int position, float[] logits);
}
