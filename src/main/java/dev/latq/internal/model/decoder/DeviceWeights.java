package dev.latq.internal.model.decoder;

import static dev.latq.internal.device.ElementType.FLOAT;
import static dev.latq.internal.model.operations.Bounded.bounded;

import dev.latq.internal.device.Commands;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Layer;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.operations.Adjust;
import dev.latq.internal.model.operations.Norm;
import dev.latq.internal.model.weights.Linear;
import dev.latq.internal.model.weights.WeightSource;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/** Puts weights on one device, each once, and owns them. */
public final class DeviceWeights implements AutoCloseable {
  /** While one reads the file, the device works for another. Each takes scratch of its own. */
  static final int LOADERS = Math.min(4, Cores.count());

  private final Device device;
  private final DecoderConfig.Factors factors;
  private final Map<Projection, Linear> matrices = new ConcurrentHashMap<>();
  private final Map<String, DeviceTensor> tensors = new HashMap<>();
  private final Map<String, float[]> vectors = new HashMap<>();

  public DeviceWeights(Device device, DecoderConfig config) {
    this.device = device;
    factors = config.factors();
  }

  /** Loads matrices with their biases, several at a time. */
  public void loadMatrices(WeightSource weights, Collection<Projection> projections) {
    List<Projection> missing =
        projections.stream().distinct().filter(each -> !matrices.containsKey(each)).toList();
    Queue<Projection> left = new ConcurrentLinkedQueue<>(missing);
    Cores.parallel(
        LOADERS,
        loader -> {
          try {
            for (Projection next = left.poll(); next != null; next = left.poll()) {
              matrices.put(next, weights.load(next, device));
            }
          } finally {
            left.clear();
          }
        });
    missing.forEach(each -> each.bias().ifPresent(name -> loadVector(weights, name, 0)));
  }

  public void loadNorm(WeightSource weights, String name) {
    loadVector(weights, name, factors.normOffset());
  }

  /** Loads all of a layer's norms. */
  public void loadNorms(WeightSource weights, Layer layer) {
    loadNorm(weights, layer.attentionNorm());
    loadNorm(weights, layer.feedForwardNorm());
    for (Optional<String> norm :
        List.of(
            layer.queryNorm(),
            layer.keyNorm(),
            layer.attentionOutputNorm(),
            layer.feedForwardOutputNorm())) {
      norm.ifPresent(name -> loadNorm(weights, name));
    }
  }

  private void loadVector(WeightSource weights, String name, float offset) {
    if (!vectors.containsKey(name)) {
      float[] values = weights.vector(name).clone();
      for (int j = 0; j < values.length; j++) {
        values[j] = bounded(values[j] + offset);
      }
      tensors.put(
          name,
          device.constantTensor(FLOAT, 1, values.length, into -> into.asFloatBuffer().put(values)));
      vectors.put(name, values);
    }
  }

  Linear matrix(Projection projection) {
    return Objects.requireNonNull(matrices.get(projection));
  }

  float @Nullable [] values(Optional<String> name) {
    return name.map(vectors::get).orElse(null);
  }

  @Nullable DeviceTensor bias(Projection projection) {
    return projection.bias().map(tensors::get).orElse(null);
  }

  public Norm norm(String name) {
    return new Norm(Objects.requireNonNull(tensors.get(name)), factors.normEpsilon());
  }

  @Nullable Norm norm(Optional<String> name) {
    return name.map(this::norm).orElse(null);
  }

  /** Multiplies by projections that share their input, and adds their biases. */
  public void project(
      Commands commands,
      List<Projection> projections,
      DeviceTensor input,
      List<DeviceTensor> outputs) {
    Linear.multiply(commands, projections.stream().map(this::matrix).toList(), input, outputs);
    for (int i = 0; i < outputs.size(); i++) {
      DeviceTensor bias = bias(projections.get(i));
      if (bias != null) {
        commands.add(new Adjust(outputs.get(i), bias, 1, 0));
      }
    }
  }

  @Override
  public void close() {
    matrices.values().forEach(Linear::close);
    tensors.values().forEach(DeviceTensor::close);
  }
}
