package dev.latq.internal.format.calibration;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.names.LlamaCppNames;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.RowSource;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Statistics of the activations that each weight sees: a 1 by n row of mean squares, or an n by n
 * matrix of second moments. Safe to share among threads.
 */
public final class CalibrationFile implements AutoCloseable {
  static final int MAX_COLUMNS = Coding.MAX_COLUMNS;

  private static final String COLLECT_AGAIN = "Collect the calibration again, in float32.";
  private static final int CHECKED_AT_ONCE = 1 << 18;

  private final TensorFile file;
  private final boolean imatrix;
  private final Map<String, Tensor> entries = new LinkedHashMap<>();

  /** A loaded model's names often start with a part, such as "transformer", that files lack. */
  private final Map<String, List<Tensor>> withoutFirstPart = new HashMap<>();

  private final Set<Tensor> checked = ConcurrentHashMap.newKeySet();

  private CalibrationFile(Path path, TensorFile file) {
    this.file = file;
    imatrix = file.format() == TensorFile.Format.GGUF;
    for (Tensor tensor : file.tensors()) {
      String name = tensor.name();
      if (!imatrix) {
        checkShape(tensor);
        entries.put(name, tensor);
        withoutFirstPart.computeIfAbsent(dropFirstPart(name), key -> new ArrayList<>()).add(tensor);
      } else if (name.endsWith(Imatrix.SUMS)) {
        Imatrix.countsOf(file, tensor);
        entries.put(name.substring(0, name.length() - Imatrix.SUMS.length()), tensor);
      }
    }
    if (entries.isEmpty()) {
      throw Problems.of(
          path,
          "it holds no calibration",
          "Give a file from gradle-free-scripts/calibrate or from llama-imatrix, not a model.");
    }
  }

  /** Opens a file of named tensors or a GGUF imatrix, and checks every entry's shape. */
  public static CalibrationFile open(Path path) {
    try (InputFile input = new InputFile(path)) {
      Imatrix.refuseOldForm(input);
    }
    TensorFile file = TensorFiles.openAsStored(path);
    try {
      return new CalibrationFile(path, file);
    } catch (RuntimeException e) {
      file.close();
      throw e;
    }
  }

  /** The weights that it has entries for, as the file names them. */
  public List<String> names() {
    return List.copyOf(entries.keySet());
  }

  /**
   * The entry for a weight. The first call for an entry reads it through, and fails on a value that
   * is not finite or on a negative mean square. Whether n fits the weight is the caller's check.
   */
  public Optional<RowSource> find(String weightName) {
    if (imatrix) {
      Optional<LlamaCppNames.Match> match = LlamaCppNames.of(weightName, entries::containsKey);
      return match.flatMap(
          found ->
              entry(found.name()).flatMap(sums -> Imatrix.meanSquares(file, sums, found.expert())));
    }
    String layerName = weightName.replaceFirst("\\.weight$", "");
    return entry(weightName)
        .or(() -> entry(layerName))
        .or(() -> nearlyNamed(weightName))
        .or(() -> nearlyNamed(layerName))
        .map(this::checkedRows);
  }

  private Optional<Tensor> entry(String name) {
    return Optional.ofNullable(entries.get(name));
  }

  private Optional<Tensor> nearlyNamed(String name) {
    List<Tensor> longer = withoutFirstPart.getOrDefault(name, List.of());
    if (longer.size() == 1) {
      return Optional.of(longer.get(0));
    }
    // A last part alone, such as "weight", could belong to anything.
    return entry(dropFirstPart(name)).filter(shorter -> shorter.name().contains("."));
  }

  private static String dropFirstPart(String name) {
    return name.substring(name.indexOf('.') + 1);
  }

  private static void checkShape(Tensor tensor) {
    List<Long> shape = tensor.shape();
    if (!tensor.dtype().isWeight()) {
      throw tensor.problem("holds " + tensor.dtype() + ", not floats", COLLECT_AGAIN);
    }
    boolean fits =
        shape.size() == 1
            || (shape.size() == 2 && (shape.get(0) == 1 || shape.get(0).equals(shape.get(1))));
    if (!fits || tensor.elements() == 0 || shape.get(shape.size() - 1) > MAX_COLUMNS) {
      throw tensor.problem(
          "has the shape " + shape + ", which is neither a row's vector nor a square matrix",
          "A calibration holds n mean squares or n by n second moments for rows of length n.");
    }
  }

  private RowSource checkedRows(Tensor tensor) {
    int columns = tensor.shape().get(tensor.shape().size() - 1).intValue();
    int rows = (int) (tensor.elements() / columns);
    RowSource source = Matrices.of(tensor, rows, columns, false);
    int step = Math.max(1, CHECKED_AT_ONCE / columns);
    for (int first = 0; first < rows && !checked.contains(tensor); first += step) {
      int count = Math.min(step, rows - first);
      float[] values = source.floats(first, count);
      for (int row = first, i = 0; row < first + count; row++) {
        for (int column = 0; column < columns; column++, i++) {
          checked(tensor, values[i], (long) row * columns + column, rows == 1 || row == column);
        }
      }
    }
    checked.add(tensor);
    return source;
  }

  static float checked(Tensor tensor, float value, long index, boolean square) {
    if (!Float.isFinite(value) || (square && value < 0)) {
      String rule = Float.isFinite(value) ? "a square cannot be negative" : "it must be finite";
      throw tensor.problem(
          "holds " + value + " at index " + index + ", but " + rule, COLLECT_AGAIN);
    }
    return value;
  }

  @Override
  public void close() {
    file.close();
  }
}
