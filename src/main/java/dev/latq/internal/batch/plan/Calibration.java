package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.calibration.CalibrationFile;
import dev.latq.internal.matrix.RowSource;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.function.BiFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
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
  private final List<String> rare = new ArrayList<>();
  private Map<String, Double> probed = Map.of();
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

  /** Sensitivities by tensor, with no file. Those of twins add up. */
  public static Calibration of(Map<String, Double> sensitivities) {
    Calibration calibration = open(null);
    calibration.probed = sensitivities;
    return calibration;
  }

  /** What the file says under a tensor's name, with or without its component's folder. */
  private <T> Optional<T> ask(
      Tensor tensor,
      Model.Component component,
      BiFunction<CalibrationFile, String, Optional<T>> question) {
    CalibrationFile opened = file;
    return opened == null
        ? Optional.empty()
        : question
            .apply(opened, component.qualify(tensor.name()))
            .or(() -> question.apply(opened, tensor.name()));
  }

  /** Whether the tensor was seen to be multiplied as input by output. */
  Optional<Boolean> isInputFirst(Tensor tensor, Model.Component component) {
    return ask(tensor, component, CalibrationFile::isInputFirst);
  }

  /** Whether the matrices of a stack have entries of their own. */
  boolean isByExpert(Tensor stack, Model.Component component) {
    return file != null
        && IntStream.range(0, Math.toIntExact(stack.shape().get(0)))
            .anyMatch(
                index -> ask(stack.part(index), component, CalibrationFile::find).isPresent());
  }

  /** Whether two tensors were seen to meet different inputs. */
  boolean differs(Tensor one, Tensor other, Model.Component component) {
    return Stream.of(one, other)
            .flatMap(tensor -> ask(tensor, component, CalibrationFile::find).stream())
            .map(CalibrationFile.Entry::name)
            .distinct()
            .count()
        > 1;
  }

  /** For a weight, under any of its names, whose rows do not run along its inputs. */
  Evidence withoutMoments(List<Tensor> names, Model.Component component) {
    return new Evidence(null, sensitivity(names, component), 1);
  }

  /** For a weight, under any of its names, that is coded in rows of {@code columns}. */
  Evidence evidence(List<Tensor> names, Model.Component component, int columns, boolean alone) {
    if (file == null) {
      return withoutMoments(names, component);
    }
    Tensor weight = names.get(0);
    String name = component.qualify(weight.name());
    Optional<CalibrationFile.Entry> found =
        names.stream()
            .flatMap(each -> ask(each, component, CalibrationFile::find).stream())
            .findFirst();
    // A .npy file has no name to go by.
    if (found.isEmpty() && alone && file.names().size() == 1 && isNameless(weight, file)) {
      found = file.find(file.names().get(0));
    }
    OptionalDouble sensitivity = sensitivity(names, component);
    RowSource moments =
        found.isEmpty() ? null : fitted(file, found.get(), weight, component, columns);
    // A table that is only looked up has no input, so its sensitivity is all there is to know.
    if (moments != null || sensitivity.isPresent()) {
      used = true;
    } else {
      missing.add(name);
    }
    if (moments == null) {
      return new Evidence(null, sensitivity, 1);
    }
    Evidence evidence = Evidence.of(moments, sensitivity, found.orElseThrow().tokens());
    if (evidence.moments() == null) {
      rare.add(name);
    }
    return evidence;
  }

  /** The entry's moments, in the order of the weight's columns; null if they count as missing. */
  private @Nullable RowSource fitted(
      CalibrationFile file,
      CalibrationFile.Entry entry,
      Tensor weight,
      Model.Component component,
      int columns) {
    RowSource moments = entry.moments();
    if (moments.columns() != columns) {
      misfit =
          Problems.of(
              path,
              Text.format(
                  "its entry for tensor %s is for %d inputs, but the tensor's rows have %d (shape %s)",
                  Problems.quote(component.qualify(weight.name())),
                  moments.columns(),
                  columns,
                  weight.shape()),
              "Calibrate this very model, or give --transpose if it is stored as input x output.");
      // An imatrix's names are matched by a table, which cannot know every model's shapes.
      if (!file.isImatrix()) {
        throw misfit;
      }
      return null;
    }
    if (!file.isImatrix()) {
      return moments;
    }
    used = true;
    return ImatrixColumns.inModelOrder(moments, weight, component).orElse(null);
  }

  private OptionalDouble sensitivity(List<Tensor> names, Model.Component component) {
    if (file == null) {
      return names.stream()
          .map(each -> probed.get(each.name()))
          .filter(Objects::nonNull)
          .mapToDouble(Double::doubleValue)
          .reduce(Double::sum);
    }
    return names.stream()
        .flatMap(each -> ask(each, component, CalibrationFile::sensitivity).stream())
        .mapToDouble(Double::doubleValue)
        .max();
  }

  private static boolean isNameless(Tensor weight, CalibrationFile file) {
    return weight.name().equals(TensorFile.NPY_NAME) || file.names().contains(TensorFile.NPY_NAME);
  }

  /** Fails if no weight found an entry, and warns of those that did not. */
  void checkCoverage() {
    if (!rare.isEmpty()) {
      LOG.warn(
          "{} has at most {} tokens for {} ({}), to be coded without calibration; more varied data would reach them",
          path,
          Evidence.FEW_TOKENS,
          Text.count(rare.size(), "weight"),
          some(rare));
    }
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
