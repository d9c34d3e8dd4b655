package dev.latq.internal.model;

import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.format.container.TensorLayout;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.model.config.Projection;
import dev.latq.internal.model.operations.PageLayout;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalInt;

/**
 * A quantized folder as a model was loaded from it. It holds no file open.
 *
 * @param tensors with their checksums, which tell whether the folder has changed since
 */
public record ModelFiles(Path folder, DecoderConfig config, Map<String, StoredTensor> tensors) {
  /** Reads the configuration, and refuses what cannot be run. */
  public static ModelFiles of(LatqModel model, OptionalInt contextLength) {
    Path folder = model.model().path();
    Map<String, StoredTensor> tensors = tensorsOf(model);
    Map<String, List<Long>> shapes = new LinkedHashMap<>();
    tensors.forEach((name, tensor) -> shapes.put(name, tensor.layout().shape()));
    DecoderConfig config = DecoderConfig.read(folder, shapes, contextLength);
    if (config.sizes().headWidth() > PageLayout.WIDEST) {
      throw Problems.of(
          folder,
          "its head_dim is %s, and latq runs at most %s"
              .formatted(config.sizes().headWidth(), PageLayout.WIDEST),
          "Run it through transformers, with latq's Python package.");
    }
    // The original may have stored a tied head twice.
    boolean twins =
        Objects.equals(
            tensors.get(config.head().tensor()), tensors.get(config.embedding().tensor()));
    return new ModelFiles(folder.toAbsolutePath(), twins ? config.withTiedHead() : config, tensors);
  }

  private static Map<String, StoredTensor> tensorsOf(LatqModel model) {
    Map<String, StoredTensor> tensors = new LinkedHashMap<>();
    model.names().forEach(name -> tensors.put(name, model.entry(name).tensor()));
    return tensors;
  }

  TensorLayout layout(Projection projection) {
    return Objects.requireNonNull(tensors.get(projection.tensor())).layout();
  }

  /** Opens the files again. */
  LatqModel open() {
    LatqModel model = LatqModel.open(folder);
    if (!tensorsOf(model).equals(tensors)) {
      model.close();
      throw Problems.of(
          folder, "it has changed since the model was loaded", "Load the model anew.");
    }
    return model;
  }
}
