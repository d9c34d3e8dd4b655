package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.Text;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.calibration.CalibrationFile;
import dev.latq.internal.matrix.RowSource;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Pairs a model's weights with the entries of a calibration file, if there is one. */
public final class Calibration implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Calibration.class);
  private static final int EXAMPLES = 3;

  private final Path path;
  private final @Nullable CalibrationFile file;
  private final List<String> missing = new ArrayList<>();
  private boolean used;
  private @Nullable RuntimeException misfit;

  private Calibration(Path path, @Nullable CalibrationFile file) {
    this.path = path;
    this.file = file;
  }

  public static Calibration open(@Nullable Path path) {
    return path == null
        ? new Calibration(Path.of(""), null)
        : new Calibration(path, CalibrationFile.open(path));
  }

  /** The entry for a weight that is coded in rows of {@code columns}, or null. */
  @Nullable RowSource moments(Tensor weight, String qualifiedName, int columns, boolean alone) {
    if (file == null) {
      return null;
    }
    RowSource moments = file.find(qualifiedName).orElse(null);
    if (moments == null && !qualifiedName.equals(weight.name())) {
      moments = file.find(weight.name()).orElse(null);
    }
    // A .npy file has no name to go by.
    if (moments == null && alone && file.names().size() == 1 && isNameless(weight, file)) {
      moments = file.find(file.names().get(0)).orElse(null);
    }
    if (moments == null) {
      // A table that is only looked up has no input, so its sensitivity is all there is to know.
      if (sensitivity(weight, qualifiedName).isPresent()) {
        used = true;
      } else {
        missing.add(qualifiedName);
      }
      return null;
    }
    if (moments.columns() != columns) {
      misfit =
          Problems.of(
              path,
              Text.format(
                  "its entry for tensor %s is for %d inputs, but the tensor's rows have %d (shape %s)",
                  Problems.quote(qualifiedName), moments.columns(), columns, weight.shape()),
              "Calibrate this very model, or give --transpose if it is stored as input x output.");
      // An imatrix's names are matched by a table, which cannot know every model's shapes.
      if (!file.isImatrix()) {
        throw misfit;
      }
      missing.add(qualifiedName);
      return null;
    }
    used = true;
    return moments;
  }

  /** The damage to the model per unit of the weight's relative error, if it was measured. */
  OptionalDouble sensitivity(Weight weight) {
    return sensitivity(weight.tensor(), weight.name());
  }

  private OptionalDouble sensitivity(Tensor weight, String qualifiedName) {
    if (file == null) {
      return OptionalDouble.empty();
    }
    OptionalDouble qualified = file.sensitivity(qualifiedName);
    return qualified.isPresent() ? qualified : file.sensitivity(weight.name());
  }

  private static boolean isNameless(Tensor weight, CalibrationFile file) {
    return weight.name().equals(TensorFile.NPY_NAME) || file.names().contains(TensorFile.NPY_NAME);
  }

  /** Fails if no weight found an entry, and warns of those that did not. */
  void checkCoverage() {
    if (file == null || missing.isEmpty()) {
      return;
    }
    if (!used && misfit != null) {
      throw misfit;
    } else if (!used) {
      throw Problems.of(
          path,
          "none of its entries ("
              + some(file.names())
              + ") matches a weight ("
              + some(missing)
              + ")",
          "Calibrate this very model.");
    }
    LOG.warn(
        "{} has no entry for {} ({}), to be coded without calibration",
        path,
        Text.count(missing.size(), "weight"),
        some(missing));
  }

  private static String some(List<String> names) {
    return names.stream().limit(EXAMPLES).map(Problems::quote).collect(Collectors.joining(", "))
        + (names.size() > EXAMPLES ? ", ..." : "");
  }

  @Override
  public void close() {
    if (file != null) {
      file.close();
    }
  }
}
