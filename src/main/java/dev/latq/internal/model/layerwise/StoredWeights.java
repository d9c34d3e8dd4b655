package dev.latq.internal.model.layerwise;

import dev.latq.LatqException;
import dev.latq.internal.batch.NonFinite;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.NonFiniteException;
import dev.latq.internal.matrix.RowSource;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A model's tensors by name, as files hold them.
 *
 * @param coded gives null for a tensor of floats
 * @param floats is asked only for those
 */
public record StoredWeights(
    Function<String, @Nullable CodedMatrix> coded, Function<String, Tensor> floats) {
  private static final String CURE = "Use a sound copy of the model.";

  /** Of a model that is not quantized. */
  public static StoredWeights of(Map<String, Tensor> tensors) {
    return new StoredWeights(name -> null, name -> Objects.requireNonNull(tensors.get(name), name));
  }

  /** Of latq files that hold a whole model between them. */
  public static StoredWeights of(Collection<LatqFile> files) {
    Map<String, LatqFile> owners = new HashMap<>();
    Map<String, String> twins = new HashMap<>();
    for (LatqFile file : files) {
      file.names().forEach(name -> owners.put(name, file));
      twins.putAll(file.links().twins());
    }
    Function<String, LatqFile> owner = name -> Objects.requireNonNull(owners.get(name), name);
    return new StoredWeights(
        asked -> {
          String name = twins.getOrDefault(asked, asked);
          LatqFile file = owner.apply(name);
          MatrixLayout layout = file.tensor(name).layout().matrix();
          if (layout != null && layout.transposed()) {
            throw Problems.of(
                file.path(),
                "tensor " + Problems.quote(name) + " was quantized along its columns",
                "Quantize the model again, without --transpose for it.");
          }
          return layout == null ? null : file.matrix(name);
        },
        name -> owner.apply(name).copied(name));
  }

  /** The same floats, where some tensors have codes. */
  public StoredWeights withCoded(Function<String, @Nullable CodedMatrix> codes) {
    return new StoredWeights(codes, floats);
  }

  /** All rows of a tensor of floats. A vector is one row. */
  public RowSource rows(String name) {
    Tensor tensor = floats.apply(name);
    if (!tensor.dtype().isWeight()) {
      throw tensor.problem("holds " + tensor.dtype() + ", not floats", CURE);
    }
    int columns = Math.toIntExact(tensor.shape().get(tensor.shape().size() - 1));
    return Matrices.of(tensor, Math.toIntExact(tensor.elements() / columns), columns, false);
  }

  /** One row, whose values are all finite. */
  float[] row(String name, int row) {
    float[] values = rows(name).floats(row, 1);
    for (int j = 0; j < values.length; j++) {
      if (!Float.isFinite(values[j])) {
        throw notFinite(name, new NonFiniteException(row, j, values[j]));
      }
    }
    return values;
  }

  public LatqException notFinite(String name, NonFiniteException found) {
    long index = (long) found.row * rows(name).columns() + found.column;
    return NonFinite.at(floats.apply(name), index, found.value, CURE);
  }
}
