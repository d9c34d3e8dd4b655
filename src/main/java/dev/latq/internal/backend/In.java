package dev.latq.internal.backend;

/** A buffer that a stage reads. An earlier stage or a write has filled it. */
public sealed interface In permits Buffer {}
