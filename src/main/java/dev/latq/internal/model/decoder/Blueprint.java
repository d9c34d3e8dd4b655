package dev.latq.internal.model.decoder;

import dev.latq.internal.model.cache.Turns;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Layer;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.PageLayout;
import java.util.List;

/**
 * A model as it is to be run, whatever the device.
 *
 * @param chunk the most tokens of a pass
 */
public record Blueprint(DecoderConfig config, int cacheBits, int chunk) {
  /** The most tokens of a pass whose logits are wanted: these are a pass's longest rows. */
  private static final int MOST_WANTED = 64;

  /** A larger pass would be no faster. */
  private static final int MOST_TOKENS = 1024;

  public Blueprint {
    chunk = Math.min(chunk, MOST_TOKENS);
  }

  public PageLayout layout() {
    return new PageLayout(config.sizes().keyHeads(), config.sizes().headWidth(), cacheBits);
  }

  /** What this many pages take in all layers. */
  public long cacheBytes(int pages) {
    return (long) pages * layout().pageBytes() * config.layers().size();
  }

  /** What a sequence of this many tokens takes in one layer. */
  long layerCacheBytes(int tokens) {
    return (long) PageLayout.pagesFor(tokens) * layout().pageBytes();
  }

  /** The tokens that the tensors of a pass have room for. */
  int rows() {
    return Math.max(chunk, Probe.TOKENS);
  }

  /** The tokens that loading runs through the model, to measure what a 4-bit cache needs. */
  public int probedTokens() {
    return cacheBits < 8 ? Probe.TOKENS : 0;
  }

  public int wantedRows() {
    return Math.min(chunk, MOST_WANTED);
  }

  public Rope rope(Layer layer) {
    return layer.rope().isPresent() ? config.ropes().get(layer.rope().getAsInt()) : Turns.NONE;
  }

  static List<Projection> projections(Layer layer) {
    return List.of(
        layer.query(),
        layer.key(),
        layer.value(),
        layer.output(),
        layer.gate(),
        layer.up(),
        layer.down());
  }
}
