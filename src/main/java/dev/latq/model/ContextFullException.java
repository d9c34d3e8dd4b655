package dev.latq.model;

import dev.latq.LatqException;

/** A sequence has no room for more tokens. It is unchanged, and can be cut back. */
public final class ContextFullException extends LatqException {
  private static final long serialVersionUID = 1L;

  private final int contextLength;

  ContextFullException(long needed, int contextLength) {
    super(
        "the context is full: it holds %s tokens, and this text needs %s. Shorten the text, or start a new one."
            .formatted(contextLength, needed));
    this.contextLength = contextLength;
  }

  /** The most tokens that a sequence holds. */
  public int contextLength() {
    return contextLength;
  }
}
