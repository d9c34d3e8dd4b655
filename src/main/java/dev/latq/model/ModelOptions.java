package dev.latq.model;

import dev.latq.internal.engine.MatrixEngine;
import java.util.Objects;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/** How a {@link LanguageModel} is loaded. Immutable: each {@code with} method gives a copy. */
public final class ModelOptions {
  private static final ModelOptions DEFAULTS =
      new ModelOptions("auto", 8, OptionalInt.empty(), 256);

  private final String device;
  private final int cacheBits;
  private final OptionalInt contextLength;
  private final int chunk;

  private ModelOptions(String device, int cacheBits, OptionalInt contextLength, int chunk) {
    this.device = device;
    this.cacheBits = cacheBits;
    this.contextLength = contextLength;
    this.chunk = chunk;
  }

  /** The device {@code auto}, a cache of 8 bits, the model's own context, and chunks of 256. */
  public static ModelOptions defaults() {
    return DEFAULTS;
  }

  /** A device as {@link dev.latq.Engine#open(String)} takes it. It changes no result. */
  public ModelOptions withDevice(String name) {
    MatrixEngine.checkSpelling(name);
    return new ModelOptions(name, cacheBits, contextLength, chunk);
  }

  /** The bits of each number in the cache: 8, or 4 for half the memory and a little damage. */
  public ModelOptions withCacheBits(int bits) {
    if (bits != 8 && bits != 4) {
      throw new IllegalArgumentException("the cache must have 8 or 4 bits, not " + bits);
    }
    return new ModelOptions(device, bits, contextLength, chunk);
  }

  /**
   * The most tokens of a sequence, up to the model's own limit. It reserves no memory. For a model
   * with longrope, it chooses between the positions for short and for long texts.
   */
  public ModelOptions withContextLength(int tokens) {
    return new ModelOptions(
        device, cacheBits, OptionalInt.of(positive("context length", tokens)), chunk);
  }

  /**
   * The most tokens in one pass, over all its sequences; more than 1024 count as 1024. It changes
   * no result.
   */
  public ModelOptions withChunk(int tokens) {
    return new ModelOptions(device, cacheBits, contextLength, positive("chunk", tokens));
  }

  private static int positive(String name, int tokens) {
    if (tokens < 1) {
      throw new IllegalArgumentException(
          "the " + name + " must be at least 1 token, but is " + tokens);
    }
    return tokens;
  }

  /** See {@link #withDevice}. */
  public String device() {
    return device;
  }

  /** See {@link #withCacheBits}. */
  public int cacheBits() {
    return cacheBits;
  }

  /** Empty for the model's own. */
  public OptionalInt contextLength() {
    return contextLength;
  }

  /** See {@link #withChunk}. */
  public int chunk() {
    return chunk;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof ModelOptions that
        && device.equals(that.device)
        && cacheBits == that.cacheBits
        && contextLength.equals(that.contextLength)
        && chunk == that.chunk;
  }

  @Override
  public int hashCode() {
    return Objects.hash(device, cacheBits, contextLength, chunk);
  }

  @Override
  public String toString() {
    return "ModelOptions[device=%s, cacheBits=%s, contextLength=%s, chunk=%s]"
        .formatted(
            device,
            cacheBits,
            contextLength.isPresent() ? contextLength.getAsInt() : "the model's",
            chunk);
  }
}
