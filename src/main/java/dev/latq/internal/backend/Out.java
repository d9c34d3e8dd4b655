package dev.latq.internal.backend;

/** A buffer that a stage writes, and makes large enough for that. */
public sealed interface Out permits Buffer {}
