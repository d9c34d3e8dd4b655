package dev.latq.internal.batch.restore;

import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.LatqModel;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.report.Report;
import dev.latq.internal.engine.MatrixEngine;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.names.TensorKind;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.RowSource;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Measures a quantized model's error by decoding it. */
public final class Comparison {
  private static final Logger LOG = LoggerFactory.getLogger(Comparison.class);

  private Comparison() {}

  public static Report run(
      Path originalPath,
      Path quantizedPath,
      Supplier<MatrixEngine> matrices,
      Progress.Listener listener) {
    try (Model original = Model.open(originalPath)) {
      if (original.shards().stream().anyMatch(shard -> LatqFile.isLatq(shard.file()))) {
        throw Problems.of(
            originalPath, "it is quantized", "Name the original first and the latq model second.");
      }
      try (LatqModel quantized = LatqModel.open(quantizedPath)) {
        Map<String, Tensor> originals = pair(original, quantized);
        Progress progress = new Progress(listener, quantized.originalBytes());
        return quantized.report(
            Report.Errors.MEASURED,
            progress,
            entry -> {
              Tensor tensor = Objects.requireNonNull(originals.get(entry.qualifiedName()));
              return relativeError(tensor, entry, matrices.get(), progress);
            });
      }
    }
  }

  /** The original of each quantized tensor. Two lone tensors pair whatever their names. */
  private static Map<String, Tensor> pair(Model original, LatqModel quantized) {
    Map<String, Tensor> unpaired = original.tensors();
    quantized
        .stacks()
        .forEach(
            (name, parts) -> {
              Tensor stack = unpaired.get(name);
              if (stack != null
                  && stack.shape().size() == 3
                  && stack.shape().get(0) == parts.size()) {
                unpaired.remove(name);
                for (int i = 0; i < parts.size(); i++) {
                  unpaired.put(parts.get(i).qualifiedName(), stack.part(i));
                }
              }
            });
    boolean lone = unpaired.size() == 1 && quantized.entries().size() == 1;
    Map<String, Tensor> pairs = new HashMap<>();
    String cure = "Name the model that " + quantized.model().path() + " was made from.";
    for (LatqModel.Entry entry : quantized.entries()) {
      String name = entry.qualifiedName();
      Tensor tensor = unpaired.remove(lone ? unpaired.keySet().iterator().next() : name);
      if (tensor == null) {
        throw Problems.of(original.path(), "it has no tensor " + Problems.quote(name), cure);
      }
      if (!tensor.shape().equals(entry.tensor().layout().shape())) {
        throw tensor.problem(
            "has the shape " + tensor.shape() + ", not " + entry.tensor().layout().shape(), cure);
      }
      pairs.put(name, tensor);
    }
    quantized.names().forEach(unpaired::remove);
    unpaired.values().removeIf(TensorKind.OPTIMIZER::fits);
    if (!unpaired.isEmpty()) {
      LOG.warn(
          "{} lacks {} of the original, such as {}",
          quantized.model().path(),
          Text.count(unpaired.size(), "tensor"),
          Problems.quote(unpaired.keySet().iterator().next()));
    }
    return pairs;
  }

  private static double relativeError(
      Tensor original, LatqModel.Entry entry, MatrixEngine matrices, Progress progress) {
    MatrixLayout matrix = entry.tensor().layout().matrix();
    if (matrix != null) {
      RowSource rows = Matrices.of(original, matrix.rows(), matrix.columns(), matrix.transposed());
      return relativeError(rows, entry.file().matrix(entry.name()), matrices, progress);
    }
    if (original.hasBytesOf(entry.file().copied(entry.name()))) {
      return 0;
    }
    LOG.warn("the copied tensor {} differs from the original", Problems.quote(entry.name()));
    return Double.NaN;
  }

  /** The sum of squared errors over that of the squared weights; 0 if there is no error. */
  public static double relativeError(
      RowSource original, CodedMatrix coded, MatrixEngine matrices, Progress progress) {
    double[] sums = new double[2];
    matrices.decode(
        coded,
        0,
        original.rows(),
        (firstRow, decoded) -> {
          int count = decoded.length / original.columns();
          float[] weights = original.floats(firstRow, count);
          // Summed by rows, so that the result does not depend on the device's chunks.
          for (int start = 0; start < weights.length; start += original.columns()) {
            double noise = 0;
            double signal = 0;
            for (int i = start; i < start + original.columns(); i++) {
              double weight = weights[i];
              noise += (weight - decoded[i]) * (weight - decoded[i]);
              signal += weight * weight;
            }
            sums[0] += noise;
            sums[1] += signal;
          }
          progress.reach((long) firstRow + count, original.rows());
        });
    return sums[0] == 0 ? 0 : sums[0] / sums[1];
  }
}
