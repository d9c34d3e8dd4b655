package dev.latq.internal.batch.model;

import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.names.FileKind;
import java.io.File;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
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

  /** The index without which no loader finds a numbered shard of this name in an output. */
  Optional<String> missingIndex(String shard) {
    if (!FileKind.isStandard(Path.of(shard)) || ShardName.of(Path.of(shard)).isEmpty()) {
      return Optional.empty();
    }
    int nameStart = shard.lastIndexOf('/') + 1;
    String name = shard.substring(nameStart);
    // model.fp16-00001-of-00002.safetensors has the index model.safetensors.index.fp16.json.
    String stem = name.split("[.-]", -1)[0];
    String variant =
        name.substring(stem.length()).replaceAll("[.-]\\d+-of-\\d+|\\.safetensors", "");
    String index =
        shard.substring(0, nameStart)
            + stem
            + Model.WEIGHTS_EXTENSION
            + ".index"
            + variant
            + ".json";
    return Optional.of(index).filter(taken::add);
  }

  /** Loaders look for model.safetensors where they would look for pytorch_model.bin. */
  private String loaderName(Path file) {
    return relative(file).replaceFirst("(^|/)pytorch_model(?=[^/]*$)", "$1model");
  }

  private String free(String usual, String longer) {
    return taken.add(usual) ? usual : longer;
  }
}
