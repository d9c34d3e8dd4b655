package dev.latq.internal.format.names;

/** What a coded tensor is to its model. */
public enum TensorRole {
  /** A linear layer, or a stack of them. */
  LAYER,
  CONVOLUTION,
  EMBEDDING,
  /** Also an embedding that is, or may be, tied to the head. */
  HEAD,
  /** By its shape or its small share of the model, perhaps no plain layer, and cheap to protect. */
  SENSITIVE
}
