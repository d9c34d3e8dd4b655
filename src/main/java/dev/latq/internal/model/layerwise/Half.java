package dev.latq.internal.model.layerwise;

import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Layer;
import dev.latq.internal.model.config.Projection;
import java.util.ArrayList;
import java.util.List;

/**
 * A layer's attention, or its feed-forward part. Its readers take the normed stream; what they give
 * is mixed; and its writer's product with that is added to the stream.
 *
 * @param index the layer's number
 */
public record Half(int index, Layer layer, boolean attends) {
  /** Those of a model, in order. */
  public static List<Half> of(DecoderConfig config) {
    List<Half> halves = new ArrayList<>();
    for (int i = 0; i < config.layers().size(); i++) {
      halves.add(new Half(i, config.layers().get(i), true));
      halves.add(new Half(i, config.layers().get(i), false));
    }
    return halves;
  }

  public List<Projection> readers() {
    return attends
        ? List.of(layer.query(), layer.key(), layer.value())
        : List.of(layer.gate(), layer.up());
  }

  public Projection writer() {
    return attends ? layer.output() : layer.down();
  }

  /** The readers, then the writer. */
  public List<Projection> projections() {
    List<Projection> all = new ArrayList<>(readers());
    all.add(writer());
    return all;
  }

  /** Whether the writer's product is normed before it is added. */
  public boolean normsBranch() {
    return (attends ? layer.attentionOutputNorm() : layer.feedForwardOutputNorm()).isPresent();
  }

  String norm() {
    return attends ? layer.attentionNorm() : layer.feedForwardNorm();
  }

  /** The number of its weights. */
  public long weights() {
    return projections().stream().mapToLong(each -> (long) each.rows() * each.columns()).sum();
  }
}
