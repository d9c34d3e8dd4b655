package dev.latq.internal.model;

import dev.latq.LatqException;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.DeviceChoice;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.engine.SelfChecks;
import dev.latq.internal.engine.check.Build;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.engine.dispatch.ManagedDevice;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.model.checks.ModelChecks;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.decoder.Placement;
import dev.latq.internal.model.weights.WeightSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * An engine's devices. If it may fall back, a model that is too large for them goes on with the
 * machine's lesser devices, and in the end with Java.
 */
public final class EngineDevices implements ModelDevices {
  private static final Logger LOG = LoggerFactory.getLogger(EngineDevices.class);

  private final MatrixEngine engine;
  private final ModelFiles files;

  /** By their device's name. */
  private final Map<String, MatrixEngine> spares = new HashMap<>();

  private final Set<String> failedSpares = new HashSet<>();

  private @Nullable LatqModel unread;

  /** Takes over the engine. The first weights come from {@code open}, and close it. */
  public EngineDevices(MatrixEngine engine, ModelFiles files, LatqModel open) {
    unread = open;
    this.engine = engine;
    this.files = files;
  }

  /** Has the first device prepare for this model, and gives the wait for that. */
  public Runnable prepare() {
    return Build.STAMP.isEmpty()
        ? () -> {}
        : engine.device().prepareFor(Build.STAMP + "\n" + files.folder());
  }

  @Override
  public Optional<Device> device(int rank) {
    List<ManagedDevice> own = engine.dispatcher().devices();
    if (rank < own.size()) {
      return Optional.of(own.get(rank).device);
    }
    int left = rank - own.size();
    for (String name : spareNames(own)) {
      try {
        if (!failedSpares.contains(name)) {
          Device spare = spares.computeIfAbsent(name, MatrixEngine::open).device();
          if (left-- == 0) {
            return Optional.of(spare);
          }
        }
      } catch (LatqException e) {
        dropSpare(name, e);
      }
    }
    return Optional.empty();
  }

  private List<String> spareNames(List<ManagedDevice> own) {
    if (!engine.dispatcher().fallsBack() || own.get(0).device instanceof JavaDevice) {
      return List.of();
    }
    List<String> names = new ArrayList<>();
    for (String name : DeviceChoice.namesInOrder()) {
      names.add(name);
      // Those before one in use have failed.
      if (own.stream().anyMatch(each -> each.device.name().startsWith(name + " "))) {
        names.clear();
      }
    }
    names.add("cpu");
    return names;
  }

  private void dropSpare(String name, LatqException failure) {
    LOG.warn("{} failed: {}. Going on without it", name, failure.getMessage());
    failedSpares.add(name);
  }

  private ManagedDevice managed(Device device) {
    List<ManagedDevice> all = new ArrayList<>(engine.dispatcher().devices());
    spares.values().forEach(spare -> all.addAll(spare.dispatcher().devices()));
    return all.stream().filter(each -> each.device.equals(device)).findFirst().orElseThrow();
  }

  @Override
  public WeightSource openWeights() {
    LatqModel model = unread == null ? files.open() : unread;
    unread = null;
    return new FolderWeights(files, model, this::managed);
  }

  @Override
  public void check(Blueprint blueprint, Placement.Share share, int tokens, int wanted) {
    DecoderConfig config = blueprint.config();
    Map<String, Check> checks = new LinkedHashMap<>();
    Set<List<?>> seen = new HashSet<>();
    List<Check> needed = new ArrayList<>(ModelChecks.decoder(blueprint.layout()));
    for (Projection projection : share.projections(config)) {
      TensorLayout layout = files.layout(projection);
      MatrixLayout coded = layout.matrix();
      boolean embeds = projection.equals(config.embedding());
      boolean ends = projection.equals(config.head());
      if (coded == null) {
        needed.add(ModelChecks.floatMatrix(FolderWeights.keptAs(layout)));
      } else if (seen.add(List.of(coded.rowFormat(), projection.rows(), embeds, ends))) {
        if (embeds) {
          needed.addAll(SelfChecks.picking(coded.rowFormat(), projection.rows()));
        } else if (!ends) {
          needed.addAll(SelfChecks.product(coded.rowFormat(), projection.rows(), tokens));
          needed.add(ModelChecks.feeding(coded.rowFormat(), tokens));
        }
        // The last layer, like the head, takes only the tokens whose logits are wanted.
        if (wanted > 0 && (ends || !embeds)) {
          needed.addAll(SelfChecks.product(coded.rowFormat(), projection.rows(), wanted));
          needed.add(ModelChecks.feeding(coded.rowFormat(), wanted));
        }
      }
    }
    needed.forEach(check -> checks.putIfAbsent(check.key(), check));
    ManagedDevice device = managed(share.device());
    device.prepare(List.copyOf(checks.values()));
    device.require(List.copyOf(checks.values()));
  }

  @Override
  public void retire(Device device, DeviceException failure) {
    ManagedDevice failed = managed(device);
    Optional<String> spare =
        spares.keySet().stream()
            .filter(name -> device.equals(Objects.requireNonNull(spares.get(name)).device()))
            .findFirst();
    // One of them may be about to take the engine's place.
    closeSpares();
    if (spare.isPresent()) {
      dropSpare(spare.get(), failure);
    } else {
      engine.dispatcher().retire(failed, failure);
    }
  }

  private void closeSpares() {
    spares.values().forEach(MatrixEngine::close);
    spares.clear();
  }

  @Override
  public void close() {
    try (engine) {
      closeSpares();
    }
  }
}
