package dev.latq.internal.batch.evaluate;

import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.layerwise.Half;
import dev.latq.internal.model.layerwise.StoredWeights;
import dev.latq.internal.model.operations.PageLayout;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;

/** A language model whose files are open: in floats, or quantized. */
public record OpenDecoder(Path folder, DecoderConfig config, StoredWeights weights) {
  /** Refuses what the runtime could not run. */
  public static OpenDecoder of(Model model) {
    if (!model.isFolder()) {
      throw Problems.of(
          model.path(),
          "it is a file, and not a model's folder",
          "Name a folder with config.json and a tokenizer.");
    }
    Map<String, List<Long>> shapes = new LinkedHashMap<>();
    StoredWeights weights;
    if (isQuantized(model)) {
      LatqModel quantized = new LatqModel(model);
      quantized
          .names()
          .forEach(name -> shapes.put(name, quantized.entry(name).tensor().layout().shape()));
      weights = StoredWeights.of(quantized.files().values());
    } else {
      model.tensors().forEach((name, tensor) -> shapes.put(name, tensor.shape()));
      weights = StoredWeights.of(model.tensors());
    }
    DecoderConfig config = DecoderConfig.read(model.path(), shapes, OptionalInt.empty());
    if (config.sizes().headWidth() > PageLayout.WIDEST) {
      throw Problems.of(
          model.path(),
          "its heads are wider than the " + PageLayout.WIDEST + " that latq runs",
          "Run it through transformers, with latq's Python package.");
    }
    return new OpenDecoder(model.path(), config, weights);
  }

  static boolean isQuantized(Model model) {
    return model.shards().stream().anyMatch(shard -> LatqFile.isLatq(shard.file()));
  }

  public OpenDecoder with(StoredWeights others) {
    return new OpenDecoder(folder, config, others);
  }

  /** The weights of its layers. */
  public long layerWeights() {
    return Half.of(config).stream().mapToLong(Half::weights).sum();
  }
}
