package dev.latq.cli.options;

import dev.latq.model.ModelOptions;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How a language model is loaded. */
public final class RuntimeOptions {
  @Option(
      names = "--cache-bits",
      paramLabel = "B",
      order = 40,
      description = "Bits for each number in the cache of keys and values: 8 (the default) or 4.")
  private @Nullable Integer cacheBits;

  @Option(
      names = "--context",
      paramLabel = "N",
      order = 41,
      description = "The most tokens of a text, up to the model's own limit.")
  private @Nullable Integer context;

  @Option(
      names = "--chunk",
      paramLabel = "N",
      order = 42,
      description = "The most tokens in one pass. It changes speed and memory, never a result.")
  private @Nullable Integer chunk;

  /** A value out of range is an IllegalArgumentException. */
  public ModelOptions on(String device) {
    ModelOptions options = ModelOptions.defaults().withDevice(device);
    options = cacheBits != null ? options.withCacheBits(cacheBits) : options;
    options = context != null ? options.withContextLength(context) : options;
    return chunk != null ? options.withChunk(chunk) : options;
  }
}
