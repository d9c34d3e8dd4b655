package dev.latq.internal.model.decoder;

import dev.latq.internal.device.Commands;
import dev.latq.internal.model.cache.Centring;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Layer;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.AddAndNorm;
import dev.latq.internal.model.operations.Attend;
import dev.latq.internal.model.operations.Gate;
import dev.latq.internal.model.operations.LayerCache;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.operations.WriteCache;
import java.util.List;
import java.util.Optional;

/** The steps of a {@link Layer}, in their order. Each only queues work. */
public record DeviceLayer(DecoderConfig config, Layer layer, DeviceWeights weights) {
  /** From the normed stream to queries, keys and values. */
  public void project(Commands commands, Activations x) {
    weights.project(
        commands,
        List.of(layer.query(), layer.key(), layer.value()),
        x.normed(),
        List.of(x.queries(), x.keys(), x.values()));
  }

  /** Attending does this too. Alone it serves tokens of which nothing more is wanted. */
  public WriteCache writing(Activations x, LayerCache cache) {
    return new WriteCache(x.keys(), x.values(), weights.norm(layer.keyNorm()), cache);
  }

  public void attend(Commands commands, Activations x, WriteCache writing) {
    commands.add(
        new Attend(
            x.queries(),
            weights.norm(layer.queryNorm()),
            writing,
            layer.window().orElse(Integer.MAX_VALUE),
            config.factors().scoreScale(),
            config.factors().scoreCap(),
            x.attended()));
  }

  public void addAttended(Commands commands, Activations x) {
    weights.project(commands, List.of(layer.output()), x.attended(), List.of(x.branch()));
    add(commands, x, layer.attentionOutputNorm(), layer.feedForwardNorm());
  }

  /** Leaves its result in the gates. */
  public void gate(Commands commands, Activations x) {
    weights.project(
        commands, List.of(layer.gate(), layer.up()), x.normed(), List.of(x.gates(), x.ups()));
    commands.add(new Gate(x.gates(), x.ups(), config.activation()));
  }

  /** Ends the layer, and norms the stream for what follows it. */
  public void addGated(Commands commands, Activations x, String nextNorm) {
    weights.project(commands, List.of(layer.down()), x.gates(), List.of(x.branch()));
    add(commands, x, layer.feedForwardOutputNorm(), nextNorm);
  }

  private void add(Commands commands, Activations x, Optional<String> branchNorm, String nextNorm) {
    commands.add(
        new AddAndNorm(
            x.branch(),
            weights.norm(branchNorm),
            config.factors().residualScale(),
            true,
            x.stream(),
            weights.norm(nextNorm),
            x.normed()));
  }

  public Centring guessCentring(PageLayout layout, Rope rope) {
    return Centring.guessed(
        layout,
        rope,
        weights.values(layer.key().bias()),
        weights.values(layer.value().bias()),
        weights.values(layer.queryNorm()),
        weights.values(layer.keyNorm()));
  }
}
