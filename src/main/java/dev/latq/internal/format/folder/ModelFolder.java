package dev.latq.internal.format.folder;

import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.Shards;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * What a model's folder holds. Every path is {@code root} followed by a relative path, with links
 * left unresolved, so {@code root.relativize} gives its place in an output. The order is fixed.
 *
 * @param components at least one; the first of a folder is what a loader would take
 * @param otherFiles to be carried over as they are; config.json is among them
 * @param copied those of the other files that hold weights, or may
 * @param skipped files and folders that are neither read nor copied
 */
public record ModelFolder(
    Path root,
    List<Component> components,
    List<Path> otherFiles,
    List<Note> copied,
    List<Note> skipped) {

  /**
   * Weights that are read together.
   *
   * @param weightFiles of a split GGUF, the first part only
   */
  public record Component(
      Path folder, List<Path> weightFiles, Optional<Path> indexFile, ModelConfig config) {
    /**
     * Opens the weight files, in their order, and checks them against the index and each other. FP8
     * codes may have their scales in another shard, so close none before all are read.
     */
    public List<TensorFile> open() {
      List<String> promised =
          indexFile.map(index -> ShardIndex.read(index).tensorNames()).orElse(List.of());
      return Shards.open(weightFiles, promised, config.fp8Tile(), true);
    }
  }

  /**
   * Why a file or folder is not coded, in a few words.
   *
   * @param warning more that its user should hear; may be empty
   */
  public record Note(Path path, String reason, String warning) {
    Note(Path path, String reason) {
      this(path, reason, "");
    }
  }

  /** Sorts a folder's files, and fails if a shard is missing or the model is quantized already. */
  public static ModelFolder scan(Path root) {
    return Sorting.of(root);
  }
}
