package dev.latq.internal.batch.calibrate;

import dev.latq.Scheme;
import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.evaluate.OpenDecoder;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.SelfChecks;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.model.ModelDevices;
import dev.latq.internal.model.checks.ModelChecks;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.decoder.Placement;
import dev.latq.internal.model.layerwise.DeviceSource;
import dev.latq.internal.model.layerwise.Half;
import dev.latq.internal.model.layerwise.StoredWeights;
import dev.latq.internal.model.weights.WeightSource;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/**
 * A quick quantized copy of a model. Writing text needs all layers at once, for which the original
 * would take three times the memory.
 */
final class Draft implements ModelDevices {
  private static final String PREFIX = "draft ";
  private static final Scheme LAYERS = Scheme.bits(Scheme.DEFAULT_BITS);
  private static final Scheme TABLES = Scheme.bits(8);

  private final MatrixEngine engine;
  private final OpenDecoder original;
  private final SavedWork saved;
  private final Set<String> names = new LinkedHashSet<>();
  private final StoredWeights weights;

  /** Codes what an earlier run has not. */
  Draft(MatrixEngine engine, OpenDecoder original, SavedWork saved, Progress.Listener listener) {
    this.engine = engine;
    this.original = original;
    this.saved = saved;
    DecoderConfig config = original.config();
    List<String> tables = List.of(config.embedding().tensor(), config.head().tensor());
    names.addAll(tables);
    Half.of(config).forEach(half -> half.projections().forEach(each -> names.add(each.tensor())));
    Progress progress = new Progress(listener, names.stream().mapToLong(this::elements).sum());
    for (String name : names) {
      progress.begin(name, elements(name));
      RowSource rows = original.weights().rows(name);
      try {
        if (!saved.has(PREFIX + name)) {
          Scheme scheme = tables.contains(name) ? TABLES : LAYERS;
          saved.code(
              PREFIX + name, engine, rows, scheme, null, done -> progress.reach(done, rows.rows()));
        }
      } catch (NonFiniteException e) {
        throw original.weights().notFinite(name, e);
      }
    }
    weights = original.weights().withCoded(name -> saved.matrix(PREFIX + name));
  }

  private long elements(String name) {
    return original.weights().floats().apply(name).elements();
  }

  /** Frees its room on the disk. */
  void delete() {
    saved.close();
    names.forEach(name -> saved.delete(PREFIX + name));
  }

  @Override
  public Optional<Device> device(int rank) {
    return rank == 0 ? Optional.of(managed().device) : Optional.empty();
  }

  private ManagedDevice managed() {
    return engine.dispatcher().devices().get(0);
  }

  @Override
  public WeightSource openWeights() {
    return new DeviceSource(weights, managed());
  }

  @Override
  public void check(Blueprint blueprint, Placement.Share share, int tokens, int wanted) {
    DecoderConfig config = original.config();
    Projection embedding = config.embedding();

    managed().require(ModelChecks.decoder(blueprint.layout()));
    managed()
        .require(
            SelfChecks.picking(
                MatrixEngine.rowFormat(TABLES, embedding.columns()), embedding.rows()));
    // All layers have the same shapes.
    List<Projection> projections = new ArrayList<>(List.of(config.head()));
    Half.of(config).subList(0, 2).forEach(half -> projections.addAll(half.projections()));
    DeviceSource source = new DeviceSource(weights, managed());
    source.check(projections, tokens);
    source.check(projections, Math.max(1, wanted));
  }

  @Override
  public void retire(Device device, DeviceException failure) {
    for (ManagedDevice each : engine.dispatcher().devices()) {
      if (each.device.equals(device)) {
        engine.dispatcher().retire(each, failure);
      }
    }
  }

  /** The engine stays its owner's. */
  @Override
  public void close() {
    managed().freeIdle();
  }
}
