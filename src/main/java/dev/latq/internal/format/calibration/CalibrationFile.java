package dev.latq.internal.format.calibration;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Matrices;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.names.LlamaCppNames;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.RowSource;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Statistics of the activations that each weight sees: a 1 by n row of mean squares, or an n by n
 * matrix of second moments. Metadata may give a weight another's entry, its sensitivity, its number
 * of tokens and its orientation. Safe to share among threads.
 */
public final class CalibrationFile implements AutoCloseable {
  static final int MAX_COLUMNS = RowFormat.MAX_COLUMNS;

  private static final String COLLECT_AGAIN = "Collect the calibration again, in float32.";
  private static final String SAME_INPUT = "same_input:";
  private static final String SENSITIVITY = "sensitivity:";
  private static final String TOKENS = "tokens:";
  private static final String INPUT_FIRST = "input_first:";
  private static final Pattern PART = Pattern.compile("(?s)(.*)\\[(\\d{1,6})]");
  private static final Pattern NUMBER = Pattern.compile("\\d+(\\.\\d*)?([eE][-+]?\\d+)?");
  private static final int CHECKED_AT_ONCE = 1 << 18;

  /**
   * The moments of one input.
   *
   * @param name the same for all weights that share it
   * @param tokens how many went into them; infinite if that is not known
   */
  public record Entry(String name, RowSource moments, double tokens) {}

  private final TensorFile file;
  private final boolean imatrix;
  private final ByWeightName<Tensor> entries = new ByWeightName<>();
  private final ByWeightName<Double> sensitivities = new ByWeightName<>();
  private final ByWeightName<Boolean> inputFirst = new ByWeightName<>();
  private final Map<String, Double> tokens = new HashMap<>();
  private final Set<Tensor> checked = ConcurrentHashMap.newKeySet();

  private CalibrationFile(Path path, TensorFile file) {
    this.file = file;
    imatrix = file.format() == TensorFile.Format.GGUF;
    for (Tensor tensor : file.tensors()) {
      String name = tensor.name();
      if (!imatrix) {
        checkShape(tensor);
        entries.put(name, tensor);
      } else if (name.endsWith(Imatrix.SUMS)) {
        Imatrix.countsOf(file, tensor);
        entries.put(name.substring(0, name.length() - Imatrix.SUMS.length()), tensor);
      }
    }
    if (!imatrix) {
      new TreeMap<>(file.metadata()).forEach((key, value) -> readMetadata(path, key, value));
    }
    if (entries.names().isEmpty()) {
      throw Problems.of(
          path,
          "it holds no calibration",
          "Give a file from 'latq calibrate' or from llama-imatrix, not a model.");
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

  public boolean isImatrix() {
    return imatrix;
  }

  /** The weights that it has entries for, as the file names them. */
  public List<String> names() {
    return entries.names();
  }

  /**
   * The entry for a weight. The first call for an entry reads it through, and fails on a value that
   * is not finite or on a negative mean square. Whether n fits the weight is the caller's check.
   */
  public Optional<Entry> find(String weightName) {
    if (imatrix) {
      return findInImatrix(weightName);
    }
    return entries
        .near(weightName)
        .map(
            tensor ->
                new Entry(
                    tensor.name(),
                    checkedRows(tensor),
                    tokens.getOrDefault(tensor.name(), Double.POSITIVE_INFINITY)));
  }

  private Optional<Entry> findInImatrix(String weightName) {
    Matcher part = PART.matcher(weightName);
    boolean ofStack = part.matches();
    return LlamaCppNames.of(
            ofStack ? part.group(1) : weightName, name -> entries.exact(name).isPresent())
        .flatMap(
            found ->
                Imatrix.meanSquares(
                    file,
                    entries.exact(found.name()).orElseThrow(),
                    ofStack ? Integer.parseInt(part.group(2)) : found.expert()));
  }

  /** The damage to the model per unit of the weight's relative error, if the file gives it. */
  public Optional<Double> sensitivity(String weightName) {
    return sensitivities.near(weightName);
  }

  /** Whether the weight is stored as input by output, if the file says so. */
  public Optional<Boolean> isInputFirst(String weightName) {
    return inputFirst.near(weightName);
  }

  private void readMetadata(Path path, String key, String value) {
    if (key.startsWith(SAME_INPUT)) {
      Tensor shared = file.find(value).orElseThrow(() -> bad(path, key, value, "an entry's name"));
      entries.put(key.substring(SAME_INPUT.length()), shared);
    } else if (key.startsWith(SENSITIVITY)) {
      sensitivities.put(key.substring(SENSITIVITY.length()), number(path, key, value));
    } else if (key.startsWith(TOKENS)) {
      tokens.put(key.substring(TOKENS.length()), number(path, key, value));
    } else if (key.startsWith(INPUT_FIRST)) {
      if (!value.matches("true|false")) {
        throw bad(path, key, value, "true or false");
      }
      inputFirst.put(key.substring(INPUT_FIRST.length()), Boolean.valueOf(value));
    }
  }

  private static double number(Path path, String key, String value) {
    if (!NUMBER.matcher(value).matches() || Double.parseDouble(value) > Float.MAX_VALUE) {
      throw bad(path, key, value, "a finite number that is not negative");
    }
    return Double.parseDouble(value);
  }

  private static RuntimeException bad(Path path, String key, String value, String expected) {
    return Problems.of(
        path,
        "its metadata "
            + Problems.quote(key)
            + " is "
            + Problems.quote(value)
            + ", not "
            + expected,
        "Collect the calibration again.");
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
