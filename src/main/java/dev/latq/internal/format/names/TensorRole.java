package dev.latq.internal.format.names;

/** What a coded tensor is to its model. */
public enum TensorRole {
  /** A linear layer, or a stack of them. */
  LAYER,
  CONVOLUTION,
  EMBEDDING,
  HEAD,
  /** A table whose errors do not average out as a layer's do, and that is too large to copy. */
  SENSITIVE
}
