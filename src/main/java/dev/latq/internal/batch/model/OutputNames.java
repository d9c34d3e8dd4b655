package dev.latq.internal.batch.model;

import java.io.File;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Gives the weight files of a folder their names in an output, each a different one. */
final class OutputNames {
  private static final String EXTENSION =
      "(?i)(-\\d+-of-\\d+\\.gguf|\\.(safetensors|latq|bin|pt|pth|ckpt|npz|gguf))$";

  private final Path root;
  private final Set<String> taken = new HashSet<>();

  /** The other files keep their names. */
  OutputNames(Path root, List<Path> otherFiles) {
    this.root = root;
    otherFiles.forEach(file -> taken.add(relative(file)));
  }

  String relative(Path file) {
    return root.relativize(file).toString().replace(File.separatorChar, '/');
  }

  String weights(Path file) {
    return free(
        loaderName(file).replaceFirst(EXTENSION, "") + Model.WEIGHTS_EXTENSION,
        loaderName(file) + Model.WEIGHTS_EXTENSION);
  }

  String index(Path file) {
    return free(
        loaderName(file).replaceFirst("\\.\\w+(?=\\.index[^/]*$)", Model.WEIGHTS_EXTENSION),
        loaderName(file).replaceFirst("(?=\\.index[^/]*$)", Model.WEIGHTS_EXTENSION));
  }

  /** Loaders look for model.safetensors where they would look for pytorch_model.bin. */
  private String loaderName(Path file) {
    return relative(file).replaceFirst("(^|/)pytorch_model(?=[^/]*$)", "$1model");
  }

  private String free(String usual, String longer) {
    return taken.add(usual) ? usual : longer;
  }
}
