package dev.latq.internal.model.config;

/** What the feed-forward part applies to its gate. Both are x * sigmoid(something). */
public enum Activation {
  /** x * sigmoid(x). */
  SILU,
  /** x * sigmoid(2 * sqrt(2 / pi) * (x + 0.044715 * x^3)), which is GELU's form with tanh. */
  GELU_TANH
}
