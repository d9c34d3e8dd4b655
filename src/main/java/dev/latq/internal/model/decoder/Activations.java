package dev.latq.internal.model.decoder;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.model.config.DecoderConfig;
import java.util.function.IntFunction;

/**
 * The floats of a pass, a row per token. Those that are never needed together share their memory.
 *
 * @param stream the residual stream
 * @param normed the stream as the next branch takes it
 * @param branch what is added to the stream next
 */
public record Activations(
    DeviceTensor stream,
    DeviceTensor normed,
    DeviceTensor branch,
    DeviceTensor queries,
    DeviceTensor keys,
    DeviceTensor values,
    DeviceTensor attended,
    DeviceTensor gates,
    DeviceTensor ups) {
  /** Takes its memory from a function of the number of columns. */
  public static Activations of(DecoderConfig.Sizes sizes, IntFunction<DeviceTensor> allocate) {
    int queries = sizes.heads() * sizes.headWidth();
    int keys = sizes.keyHeads() * sizes.headWidth();
    DeviceTensor first = allocate.apply(Math.max(queries, sizes.innerWidth()));
    DeviceTensor second = allocate.apply(Math.max(keys, sizes.innerWidth()));
    DeviceTensor branch = allocate.apply(Math.max(keys, sizes.width()));
    int rows = first.rows;
    return new Activations(
        allocate.apply(sizes.width()),
        allocate.apply(sizes.width()),
        branch.shaped(rows, sizes.width()),
        first.shaped(rows, queries),
        branch.shaped(rows, keys),
        second.shaped(rows, keys),
        first.shaped(rows, queries),
        first.shaped(rows, sizes.innerWidth()),
        second.shaped(rows, sizes.innerWidth()));
  }

  /** An upper bound for a token, with the operands of its products. */
  static long bytes(DecoderConfig.Sizes sizes) {
    long widest =
        Math.max(sizes.heads() * sizes.headWidth(), Math.max(sizes.innerWidth(), sizes.width()));
    return Float.BYTES * (5 * widest + 2L * sizes.width());
  }

  public Activations first(int tokens) {
    return new Activations(
        stream.rows(0, tokens),
        normed.rows(0, tokens),
        branch.rows(0, tokens),
        queries.rows(0, tokens),
        keys.rows(0, tokens),
        values.rows(0, tokens),
        attended.rows(0, tokens),
        gates.rows(0, tokens),
        ups.rows(0, tokens));
  }
}
