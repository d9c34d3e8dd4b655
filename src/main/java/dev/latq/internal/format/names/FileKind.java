package dev.latq.internal.format.names;

import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;

/** The labels of files.tsv: what the customary names in a model's folder say about a file. */
public enum FileKind {
  SAFETENSORS,
  LATQ,
  PYTORCH,
  NPZ,
  GGUF,
  STANDARD,
  VARIANT,
  CONVERSION,
  SLICE,
  OTHER_FRAMEWORK,
  EXPORT,
  OPTIMIZER,
  TRAINING_RECORD,
  TRAINING_FOLDER,
  CONVERSION_FOLDER,
  HIDDEN,
  PIPELINE,
  MODULE_LIST,
  NEEDED_TEXT,
  CONFIGURATION,
  QUANTIZATION_RECORD,
  FOREIGN;

  private static final NameTable NAMES = new NameTable("files.tsv");

  /** Best first. */
  private static final List<FileKind> FORMATS = List.of(SAFETENSORS, LATQ, PYTORCH, NPZ, GGUF);

  /** Of files that are named as weights, the one that a loader would take comes first. */
  public static final Comparator<Path> LOADERS_ORDER =
      Comparator.comparing((Path file) -> !isStandard(file))
          .thenComparing(GGUF::fits)
          .thenComparing(VARIANT::fits)
          .thenComparing(FileKind::formatRank);

  private final String label = name().toLowerCase(Locale.ROOT).replace('_', ' ');

  public boolean fits(Path file) {
    return NAMES.is(label, nameOf(file));
  }

  private static String nameOf(Path file) {
    return String.valueOf(file.getFileName()).toLowerCase(Locale.ROOT);
  }

  /** 0 for the best format, and -1 for a file that is not named as weights or their index. */
  public static int formatRank(Path file) {
    if (OTHER_FRAMEWORK.fits(file) || TRAINING_RECORD.fits(file) || OPTIMIZER.fits(file)) {
      return -1;
    }
    return FORMATS.stream()
        .filter(format -> format.fits(file))
        .findFirst()
        .map(FORMATS::indexOf)
        .orElse(-1);
  }

  public static boolean isIndex(Path file) {
    return formatRank(file) >= 0 && nameOf(file).endsWith(".json");
  }

  /** Whether loaders look for weights under this name. */
  public static boolean isStandard(Path file) {
    return formatRank(file) >= 0 && STANDARD.fits(file);
  }

  /** Whether the name promises weights, as .bin and .pt alone do not. */
  public static boolean promisesWeights(Path file) {
    return SAFETENSORS.fits(file) || LATQ.fits(file) || GGUF.fits(file) || isStandard(file);
  }

  /** The first of the model-parallel slices that a file belongs to; else the file itself. */
  public static Path firstSlice(Path file) {
    Matcher number = NAMES.pattern(SLICE.label).matcher(String.valueOf(file.getFileName()));
    return number.find()
        ? file.resolveSibling(number.replaceFirst("0".repeat(number.group().length())))
        : file;
  }
}
