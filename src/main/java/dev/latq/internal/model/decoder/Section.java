package dev.latq.internal.model.decoder;

import static dev.latq.internal.device.ElementType.FLOAT;
import static dev.latq.internal.device.ElementType.INT;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.LaunchList;
import dev.latq.internal.device.Stream;
import dev.latq.internal.model.cache.Centring;
import dev.latq.internal.model.cache.PagePools;
import dev.latq.internal.model.cache.Turns;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Layer;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.operations.AddAndNorm;
import dev.latq.internal.model.operations.Adjust;
import dev.latq.internal.model.operations.Joiner;
import dev.latq.internal.model.operations.LayerCache;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.operations.WriteCache;
import dev.latq.internal.model.weights.WeightSource;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Consecutive layers on one device, with their caches. The first section of a model also has its
 * embeddings, and the last its head. Not thread-safe.
 */
final class Section implements AutoCloseable {
  /** Passes of up to this many tokens that all generate come again and again, so they are bound. */
  private static final int MOST_BOUND = 16;

  private final Blueprint blueprint;
  private final DecoderConfig config;
  private final Placement.Share share;
  private final Stream stream;
  private final DeviceWeights weights;
  private final PagePools pools;
  private final List<DeviceLayer> layers = new ArrayList<>();
  private final List<DeviceTensor> centrings = new ArrayList<>();
  private final Map<Rope, Turning> turnings = new HashMap<>();
  private final Map<Integer, LaunchList> bound = new HashMap<>();
  private final List<DeviceTensor> owned = new ArrayList<>();
  private final Activations activations;
  private final DeviceTensor tokens;
  private final @Nullable DeviceTensor logits;
  private DeviceTensor places;

  private record Turning(Turns turns, DeviceTensor tensor) {}

  Section(Blueprint blueprint, WeightSource source, Placement.Share share) {
    this.blueprint = blueprint;
    this.share = share;
    config = blueprint.config();
    stream = share.device().open();
    weights = new DeviceWeights(share.device(), config);
    pools = new PagePools(stream, blueprint.layout(), share.end() - share.first());
    try {
      weights.loadMatrices(source, share.projections(config));
      source.tidy(share.device());
      weights.loadNorm(source, normAfter(share.end()));
      for (Layer layer : config.layers().subList(share.first(), share.end())) {
        weights.loadNorms(source, layer);
        add(new DeviceLayer(config, layer, weights));
      }
      activations =
          Activations.of(config.sizes(), columns -> own(FLOAT, blueprint.rows(), columns));
      tokens = own(INT, 1, blueprint.rows());
      places = own(INT, 1, 1);
      logits = isLast() ? own(FLOAT, blueprint.wantedRows(), config.sizes().vocabulary()) : null;
      stream.finish();
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  private void add(DeviceLayer layer) {
    PageLayout layout = blueprint.layout();
    Rope rope = blueprint.rope(layer.layer());
    if (!turnings.containsKey(rope)) {
      DeviceTensor tensor = own(FLOAT, blueprint.rows(), LayerCache.TURN_ROWS * layout.padded());
      turnings.put(rope, new Turning(new Turns(rope, layout), tensor));
    }
    DeviceTensor centring = Centring.tensor(share.device(), layout);
    owned.add(centring);
    centrings.add(centring);
    layers.add(layer);
    layer.guessCentring(layout, rope).write(stream, centring);
  }

  private DeviceTensor own(ElementType type, int rows, int columns) {
    DeviceTensor tensor = share.device().exchangedTensor(type, rows, columns);
    owned.add(tensor);
    return tensor;
  }

  Device device() {
    return share.device();
  }

  private boolean isLast() {
    return share.end() == config.layers().size();
  }

  /** The norm that follows this many of the model's layers. */
  private String normAfter(int count) {
    return count < config.layers().size()
        ? config.layers().get(count).attentionNorm()
        : config.finalNorm();
  }

  /** See {@link PagePools#resize}. */
  void resizeCache(int pages, int kept) {
    unbind();
    int length = 2 * blueprint.rows() + pages;
    if (places.columns < length) {
      DeviceTensor old = places;
      places = own(INT, 1, length);
      owned.remove(old);
      old.close();
    }
    pools.resize(pages, kept);
  }

  void freeCache() {
    unbind();
    pools.close();
  }

  private void unbind() {
    bound.values().forEach(LaunchList::close);
    bound.clear();
  }

  /**
   * Runs a pass, with one wait.
   *
   * @param before the residual stream that the section before this one left
   * @param probing whether each layer takes its centring from these tokens, for which it waits
   * @return the wanted logits if this is the last section, and else the residual stream; valid
   *     until the next call
   */
  ByteBuffer run(Pass pass, @Nullable ByteBuffer before, boolean probing) {
    int count = pass.tokens.length;
    if (before == null) {
      write(tokens, pass.tokens);
    } else {
      stream.write(activations.branch().rows(0, count), into -> into.put(before));
    }
    write(places, pass.places);
    turnings.values().forEach(each -> each.turns.write(stream, pass.positions, each.tensor));
    if (count == pass.wanted && count <= MOST_BOUND) {
      bound.computeIfAbsent(count, n -> stream.bind(list -> queue(list, n, n, false))).run();
    } else {
      queue(stream, count, pass.wanted, probing);
    }
    return stream.read(
        logits == null ? activations.stream().rows(0, count) : logits.rows(0, pass.wanted));
  }

  private void write(DeviceTensor row, int[] values) {
    stream.write(row.columns(0, values.length), into -> into.asIntBuffer().put(values));
  }

  private void queue(Commands commands, int count, int wanted, boolean probing) {
    if (probing) {
      // A probe reads between the steps, so none may be held back.
      steps(commands, count, wanted, true);
    } else {
      Joiner.join(commands, joiner -> steps(joiner, count, wanted, false));
    }
  }

  private void steps(Commands commands, int count, int wanted, boolean probing) {
    Activations x = activations.first(count);
    DecoderConfig.Factors factors = config.factors();
    if (share.first() == 0) {
      weights.matrix(config.embedding()).readRows(commands, tokens.columns(0, count), x.branch());
    }
    float scale = share.first() == 0 ? factors.embeddingScale() : 1;
    commands.add(
        new AddAndNorm(
            x.branch(),
            null,
            scale,
            false,
            x.stream(),
            weights.norm(normAfter(share.first())),
            x.normed()));
    for (int i = 0; i < layers.size(); i++) {
      DeviceLayer layer = layers.get(i);
      layer.project(commands, x);
      if (probing) {
        Probe.measure(stream, blueprint, layer, x).write(stream, centrings.get(i));
      }
      WriteCache writing = layer.writing(x, cache(i, count));
      if (isLast() && i == layers.size() - 1) {
        // Nothing but logits depends on the rest.
        if (wanted == 0) {
          commands.add(writing);
          return;
        }
        x = x.first(wanted);
      }
      layer.attend(commands, x, writing);
      layer.addAttended(commands, x);
      layer.gate(commands, x);
      layer.addGated(commands, x, normAfter(share.first() + i + 1));
    }
    if (logits != null) {
      DeviceTensor output = logits.rows(0, wanted);
      weights.project(commands, List.of(config.head()), x.normed(), List.of(output));
      if (factors.logitScale() != 1 || factors.logitCap() != 0) {
        commands.add(new Adjust(output, null, factors.logitScale(), factors.logitCap()));
      }
    }
  }

  private LayerCache cache(int layer, int count) {
    Rope rope = blueprint.rope(layers.get(layer).layer());
    DeviceTensor turns = Objects.requireNonNull(turnings.get(rope)).tensor.rows(0, count);
    return new LayerCache(
        blueprint.layout(), pools.of(layer), centrings.get(layer), places, turns, rope.pairs());
  }

  @Override
  public void close() {
    stream.close();
    unbind();
    pools.close();
    owned.forEach(DeviceTensor::close);
    weights.close();
  }
}
