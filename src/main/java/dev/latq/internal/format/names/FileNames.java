package dev.latq.internal.format.names;

import java.nio.file.Path;
import java.util.Locale;
import java.util.regex.Pattern;

/** What the customary names in a model's folder say about a file. */
public final class FileNames {
  /** The extensions that we read, best first. */
  private static final Pattern[] FORMATS = {
    Pattern.compile(".*\\.(safetensors|latq)(\\.index(\\.\\w+)?\\.json)?"),
    Pattern.compile(".*\\.(bin|pt|pth|ckpt)(\\.index(\\.\\w+)?\\.json)?"),
    Pattern.compile(".*\\.npz"),
    Pattern.compile(".*\\.gguf")
  };

  private static final String LOADED_STEMS =
      "model|pytorch_model|diffusion_pytorch_model|open_clip_model|open_clip_pytorch_model";

  /** What loaders look for, as a whole or a shard, and also in a variant such as model.fp16. */
  private static final Pattern STANDARD =
      Pattern.compile("(" + LOADED_STEMS + ")(\\.safetensors)?(-\\d+-of-\\d+)?\\..*");

  private static final Pattern VARIANT =
      Pattern.compile(".*\\.(fp16|bf16|fp32|fp8|non_ema|ema)[.-].*");

  private static final Pattern OTHER_FRAMEWORK =
      Pattern.compile(
          ".*\\.(h5|keras|msgpack|ot|onnx|onnx[._]data(_\\d+)?|tflite|mlmodel|nemo|pdparams)"
              + "(\\.index\\.json)?|openvino_.*\\.(bin|xml)|ggml-.*\\.bin"
              + "|.*\\.ckpt\\.(index|meta|data-.*)");

  private static final Pattern COPY_FOLDER =
      Pattern.compile(
          "onnx|openvino|coreml|original|metal|checkpoint-\\d+|.*\\.ml(package|modelc)");

  private static final Pattern TRAINING_RECORD =
      Pattern.compile(
          "(training_args|rng_state(_\\d+)?|scheduler|scaler|optimizer)\\.(bin|pt|pth)");

  private FileNames() {}

  public static String of(Path file) {
    return String.valueOf(file.getFileName()).toLowerCase(Locale.ROOT);
  }

  /** 0 for the best format, and -1 for a file that is neither weights nor their index. */
  public static int formatRank(Path file) {
    if (isOtherFramework(file) || TRAINING_RECORD.matcher(of(file)).matches()) {
      return -1;
    }
    for (int rank = 0; rank < FORMATS.length; rank++) {
      if (FORMATS[rank].matcher(of(file)).matches()) {
        return rank;
      }
    }
    return -1;
  }

  /** Whether the extension promises weights, as .bin and .pt do not. */
  public static boolean promisesWeights(Path file) {
    return formatRank(file) == 0 || isGguf(file) || isStandard(file);
  }

  public static boolean isGguf(Path file) {
    return of(file).endsWith(".gguf");
  }

  public static boolean isIndex(Path file) {
    return formatRank(file) >= 0 && of(file).endsWith(".json");
  }

  public static boolean isStandard(Path file) {
    return formatRank(file) >= 0 && STANDARD.matcher(of(file)).matches();
  }

  public static boolean isVariant(Path file) {
    return VARIANT.matcher(of(file)).matches();
  }

  /** Mistral's and Meta's own layout, in which the tensors have other names. */
  public static boolean isConsolidated(Path file) {
    return of(file).startsWith("consolidated");
  }

  public static boolean isOtherFramework(Path file) {
    return OTHER_FRAMEWORK.matcher(of(file)).matches();
  }

  public static boolean isCopyFolder(Path folder) {
    return COPY_FOLDER.matcher(of(folder)).matches();
  }

  public static boolean isOptimizerState(Path file) {
    return of(file).startsWith("optimizer.") && TRAINING_RECORD.matcher(of(file)).matches();
  }

  /** Whether a loader may need the file: a configuration or a tokenizer. */
  public static boolean isNeededText(Path file) {
    return of(file).matches(".*\\.(json|txt|model|tiktoken|jinja)");
  }
}
