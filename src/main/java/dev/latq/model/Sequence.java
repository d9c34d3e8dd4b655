package dev.latq.model;

import dev.latq.internal.model.ModelRunner;
import dev.latq.internal.model.SequenceState;
import dev.latq.internal.model.sampling.Sampler;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Tokens, and their cache in a {@link LanguageModel}. Appending costs nothing: the tokens are
 * <em>pending</em> until a pass takes them. It serves one thread at a time. Once it or its model is
 * closed, its methods throw {@link IllegalStateException}.
 */
public final class Sequence implements AutoCloseable {
  private final ModelRunner runner;
  private final SequenceState state;
  private @Nullable Sampler sampler;

  /** The tokens from here on were drawn. */
  private int given;

  Sequence(ModelRunner runner, SequenceState state) {
    this.runner = runner;
    this.state = state;
  }

  SequenceState state() {
    state.requireOpen();
    return state;
  }

  /** The number of tokens, pending ones too. */
  public int length() {
    return state().length();
  }

  /**
   * The tokens that need a pass before there are logits. After a device has failed, they include
   * those that its cache held.
   */
  public int pending() {
    return state().pending();
  }

  /** A copy of all tokens. */
  public int[] tokens() {
    return Arrays.copyOf(state.tokens(), length());
  }

  /** Whether it has as many tokens as the context holds. */
  public boolean isFull() {
    return length() == runner.blueprint().config().contextLength();
  }

  /** The device memory of its cache, which grows with the text and stays until it is closed. */
  public long cacheBytes() {
    return runner.blueprint().cacheBytes(state().pageCount());
  }

  /**
   * Appends all of the tokens, or none.
   *
   * @throws IllegalArgumentException if one is not in the vocabulary
   * @throws ContextFullException if they do not fit
   */
  public void append(int... tokens) {
    check(tokens, length());
    state.append(tokens, 0);
    given = state.length();
  }

  /**
   * The same, and runs the passes now: the consumer gets the logits after each of these tokens, in
   * order. It must not change this sequence.
   */
  public void append(int[] tokens, LogitsConsumer consumer) {
    int first = length();
    append(tokens);
    state.evaluate(first, consumer::accept);
  }

  /**
   * Cuts back to a prefix, whose cache stays. If anything was cut, the last token is pending again.
   *
   * @throws IndexOutOfBoundsException unless the length is from 0 to {@link #length}
   */
  public void truncate(int length) {
    if (length < 0 || length > length()) {
      throw new IndexOutOfBoundsException(
          "the sequence has %s tokens, so no prefix of %s".formatted(length(), length));
    }
    state.truncate(length);
    given = length;
  }

  /** How many leading tokens equal these. */
  public int commonPrefix(int[] tokens) {
    int differs = Arrays.mismatch(state.tokens(), 0, length(), tokens, 0, tokens.length);
    return differs < 0 ? tokens.length : differs;
  }

  /**
   * Replaces the tokens, and keeps the cache of their common prefix. It throws as {@link
   * #append(int...)} does, before it changes anything.
   *
   * @return how many tokens need no pass
   */
  public int setTokens(int[] tokens) {
    check(tokens, 0);
    truncate(commonPrefix(tokens));
    state.append(tokens, state.length());
    given = tokens.length;
    return tokens.length - state.pending();
  }

  /**
   * The logits of the next token, in a new array. Runs passes until no token is pending.
   *
   * @throws IllegalStateException if the sequence is empty
   */
  public float[] logits() {
    return state().logits().clone();
  }

  /**
   * Draws the next token from {@link #logits}, appends it and returns it. Penalties on presence and
   * frequency count the tokens that were drawn since the sequence was last changed in another way.
   *
   * @throws ContextFullException if the sequence {@link #isFull}
   */
  public int draw(Sampling sampling) {
    requireRoom(length() + 1L);
    if (sampler == null) {
      sampler = new Sampler(runner.vocabulary());
    }
    int token = sampler.draw(state.logits(), 0, sampling, state.tokens(), state.length(), given);
    state.append(new int[] {token}, 0);
    return token;
  }

  private void check(int[] tokens, int before) {
    for (int i = 0; i < tokens.length; i++) {
      if (tokens[i] < 0 || tokens[i] >= runner.vocabulary()) {
        throw new IllegalArgumentException(
            "the token at index %s is %s, but the model's are from 0 to %s"
                .formatted(i, tokens[i], runner.vocabulary() - 1));
      }
    }
    requireRoom((long) before + tokens.length);
  }

  private void requireRoom(long needed) {
    int context = runner.blueprint().config().contextLength();
    if (needed > context) {
      throw new ContextFullException(needed, context);
    }
  }

  /** Frees the cache. Closing twice does nothing. */
  @Override
  public void close() {
    runner.close(state);
  }
}
