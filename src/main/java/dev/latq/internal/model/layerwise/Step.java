package dev.latq.internal.model.layerwise;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.model.cache.Turns;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.config.Rope;
import dev.latq.internal.model.decoder.Activations;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.decoder.DeviceLayer;
import dev.latq.internal.model.decoder.DeviceWeights;
import dev.latq.internal.model.decoder.Pass;
import dev.latq.internal.model.operations.AddAndNorm;
import dev.latq.internal.model.operations.LayerCache;
import dev.latq.internal.model.operations.Norm;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.weights.WeightSource;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One device's tensors for a step of a {@link Walk}, which are all freed when it ends. A batch goes
 * through a half by {@link #begin}, {@link #mix} and {@link #write}.
 */
public final class Step implements AutoCloseable {
  public final Stream stream;
  private final ManagedDevice device;
  private final Blueprint blueprint;
  private final DecoderConfig config;
  private final List<Batch> batches;
  private final Scratch scratch;
  private final List<DeviceWeights> loaded = new ArrayList<>();
  private @Nullable Activations room;

  Step(ManagedDevice device, Blueprint blueprint, List<Batch> batches) {
    this.device = device;
    this.blueprint = blueprint;
    this.batches = batches;
    config = blueprint.config();
    // What the encoder keeps for its next matrix would add to the peak.
    device.freeIdle();
    stream = device.device.open();
    scratch = stream.scratch();
  }

  /** Floats with any content. */
  public DeviceTensor take(int rows, int columns) {
    return scratch.take(FLOAT, rows, columns);
  }

  /** The same with a row for each token of the largest batch. */
  public DeviceTensor takeRows(int columns) {
    return take(batches.stream().mapToInt(Batch::size).max().orElseThrow(), columns);
  }

  /** Loads a half's norms, and these of its projections. */
  public DeviceLayer load(Half half, StoredWeights stored, List<Projection> projections) {
    return load(half, source(stored, projections), projections);
  }

  public DeviceLayer load(Half half, WeightSource source, List<Projection> projections) {
    DeviceWeights weights = weights(source, projections);
    weights.loadNorms(source, half.layer());
    return new DeviceLayer(config, half.layer(), weights);
  }

  /** A source whose products with these projections have been checked. */
  public DeviceSource source(StoredWeights stored, List<Projection> projections) {
    DeviceSource source = new DeviceSource(stored, device);
    batches.stream().map(Batch::size).distinct().forEach(size -> source.check(projections, size));
    return source;
  }

  DeviceWeights weights(WeightSource source, List<Projection> projections) {
    DeviceWeights weights = new DeviceWeights(device.device, config);
    loaded.add(weights);
    weights.loadMatrices(source, projections);
    return weights;
  }

  /** Starts from a batch's stream, and norms it. Every batch uses the same tensors. */
  public Activations begin(Half half, DeviceLayer layer, TokenRows from, int batch) {
    return begin(layer.weights().norm(half.norm()), from, batch);
  }

  Activations begin(Norm norm, TokenRows from, int batch) {
    if (room == null) {
      room = Activations.of(config.sizes(), this::takeRows);
    }
    Activations x = room.first(batches.get(batch).size());
    from.upload(batch, stream, x.branch());
    stream.add(new AddAndNorm(x.branch(), null, 1, false, x.stream(), norm, x.normed()));
    return x;
  }

  /** Where the input of a half's writer lies. */
  public static DeviceTensor mixed(Half half, Activations x) {
    return half.attends() ? x.attended() : x.gates();
  }

  /** From the normed stream to the input of the writer. */
  public void mix(Half half, DeviceLayer layer, Activations x, int batch) {
    if (!half.attends()) {
      layer.gate(stream, x);
      return;
    }
    layer.project(stream, x);
    try (Scratch brief = stream.scratch()) {
      layer.attend(stream, x, layer.writing(x, cache(brief, layer, batches.get(batch))));
    }
  }

  private LayerCache cache(Scratch brief, DeviceLayer layer, Batch batch) {
    PageLayout layout = blueprint.layout();
    Rope rope = blueprint.rope(layer.layer());
    Pass pass = batch.pass();
    DeviceTensor places = brief.take(ElementType.INT, 1, pass.places.length);
    stream.write(places, into -> into.asIntBuffer().put(pass.places));
    DeviceTensor turns = brief.take(FLOAT, batch.size(), LayerCache.TURN_ROWS * layout.padded());
    new Turns(rope, layout).write(stream, pass.positions, turns);
    DeviceTensor centring = brief.take(FLOAT, LayerCache.centringRows(layout), layout.padded());
    layer.guessCentring(layout, rope).write(stream, centring);
    DeviceTensor pool =
        brief.take(ElementType.INT, batch.pages(), layout.pageBytes() / Integer.BYTES);
    return new LayerCache(layout, pool, centring, places, turns, rope.pairs());
  }

  /** Leaves the writer's product in the branch, and adds it to the stream. */
  public void write(Half half, DeviceLayer layer, Activations x) {
    if (half.attends()) {
      layer.addAttended(stream, x);
    } else {
      layer.addGated(stream, x, half.norm());
    }
  }

  /** Takes a batch through a whole half. */
  public Activations run(Half half, DeviceLayer layer, TokenRows from, int batch, TokenRows to) {
    Activations x = begin(half, layer, from, batch);
    mix(half, layer, x, batch);
    write(half, layer, x);
    to.download(batch, stream, x.stream());
    return x;
  }

  @Override
  public void close() {
    stream.close();
    loaded.forEach(DeviceWeights::close);
  }
}
