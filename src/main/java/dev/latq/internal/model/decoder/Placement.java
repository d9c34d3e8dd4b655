package dev.latq.internal.model.decoder;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.weights.WeightSource;
import dev.latq.internal.product.DeviceMatrix;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.Collectors;

/**
 * Which device takes which layers.
 *
 * @param weightBytes of all matrices
 */
public record Placement(List<Share> shares, long weightBytes) {
  /** A device is not used unless it has room for a cache of this many tokens beside its layers. */
  private static final int LEAST_CACHE = 512;

  /** The layers from {@code first} to before {@code end}. */
  public record Share(Device device, int first, int end) {
    /** Each matrix once. The largest come first, so that threads that load them end together. */
    public List<Projection> projections(DecoderConfig config) {
      Set<Projection> all = new LinkedHashSet<>();
      if (first == 0) {
        all.add(config.embedding());
      }
      if (end == config.layers().size()) {
        all.add(config.head());
      }
      config
          .layers()
          .subList(first, end)
          .forEach(layer -> all.addAll(Blueprint.projections(layer)));
      return List.copyOf(all);
    }
  }

  /**
   * Takes as few of the devices as it can, in their order, and on those leaves as much room for the
   * cache as it can.
   *
   * @param devices by rank. A later one is asked for only if those before it have too little room
   * @throws DeviceMemoryException if they all have
   */
  public static Placement of(
      Blueprint blueprint, WeightSource weights, IntFunction<Optional<Device>> devices) {
    Planner planner = new Planner(blueprint, weights);
    int context = blueprint.config().contextLength();
    int least = Math.min(LEAST_CACHE, context);
    List<Device> taken = new ArrayList<>();
    for (Optional<Device> next = devices.apply(0);
        next.isPresent();
        next = devices.apply(taken.size())) {
      taken.add(next.get());
      for (int tokens = context; ; tokens = Math.max(least, tokens / 2)) {
        List<Share> shares = planner.fill(taken, tokens);
        if (!shares.isEmpty()) {
          return new Placement(shares, shares.stream().mapToLong(planner::weightBytes).sum());
        }
        if (tokens == least) {
          break;
        }
      }
    }
    Share whole = new Share(taken.get(0), 0, blueprint.config().layers().size());
    throw new DeviceMemoryException(
        "it needs %s with a cache of %s tokens, but %s"
            .formatted(
                megabytes(planner.bytes(whole, least)),
                least,
                taken.stream()
                    .map(device -> device.name() + " has " + megabytes(free(device)) + " free")
                    .collect(Collectors.joining(", and "))));
  }

  /** The devices, for people. */
  public String description() {
    return shares.size() == 1
        ? shares.get(0).device.name()
        : shares.stream()
            .map(
                share ->
                    "layers %s to %s on %s"
                        .formatted(share.first, share.end - 1, share.device.name()))
            .collect(Collectors.joining("; "));
  }

  private static long free(Device device) {
    return Math.max(0, device.memoryBytes() - device.usedBytes());
  }

  private static String megabytes(long bytes) {
    return String.format(Locale.ROOT, "%.1f MB", bytes / 1e6);
  }

  private static final class Planner {
    private final Blueprint blueprint;
    private final DecoderConfig config;
    private final WeightSource weights;
    private final Map<Device, Map<Projection, Long>> sizes = new HashMap<>();

    Planner(Blueprint blueprint, WeightSource weights) {
      this.blueprint = blueprint;
      this.weights = weights;
      config = blueprint.config();
    }

    /** Empty if some layers are left over. */
    List<Share> fill(List<Device> devices, int cachedTokens) {
      List<Share> shares = new ArrayList<>();
      int first = 0;
      for (Device device : devices) {
        long free = free(device);
        int end = config.layers().size();
        while (end > first && bytes(new Share(device, first, end), cachedTokens) > free) {
          end--;
        }
        if (end > first) {
          shares.add(new Share(device, first, end));
        }
        first = end;
      }
      return first == config.layers().size() ? shares : List.of();
    }

    long weightBytes(Share share) {
      Map<Projection, Long> known = sizes.computeIfAbsent(share.device, key -> new HashMap<>());
      return share.projections(config).stream()
          .mapToLong(each -> known.computeIfAbsent(each, key -> weights.bytes(key, share.device)))
          .sum();
    }

    long bytes(Share share, int cachedTokens) {
      long logits = (long) Float.BYTES * blueprint.wantedRows() * config.sizes().vocabulary();
      // While the cache grows, one layer's is there twice.
      long running =
          (share.end - share.first + 1) * blueprint.layerCacheBytes(cachedTokens)
              + blueprint.rows() * Activations.bytes(config.sizes())
              + (share.end == config.layers().size() ? logits : 0);
      long loading =
          share.projections(config).stream()
              .map(each -> DeviceMatrix.loadingBytes(each.rows(), each.columns()))
              .sorted(Comparator.reverseOrder())
              .limit(DeviceWeights.LOADERS)
              .reduce(0L, Long::sum);
      return weightBytes(share) + Math.max(loading, running);
    }
  }
}
