package dev.latq.internal.format.folder;

import dev.latq.internal.format.names.FileKind;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One folder of a model.
 *
 * @param files sorted by name
 * @param top whether it is the model's own folder
 * @param branch the folder, this one or one above it, whose name marks a conversion or a training
 *     checkpoint; null if there is none
 */
record Place(Path folder, List<Path> files, boolean top, @Nullable Path branch) {
  /** Beside a Diffusers pipeline's subfolders lie the same weights again, as single files. */
  boolean isPipeline() {
    return files.stream().anyMatch(FileKind.PIPELINE::fits);
  }

  Optional<Path> configFile() {
    return Optional.of(folder.resolve(ModelConfig.FILE_NAME)).filter(files::contains);
  }

  ModelConfig config() {
    return configFile().map(ModelConfig::read).orElse(ModelConfig.NONE);
  }

  List<Path> filesBut(Set<Path> taken) {
    return files.stream().filter(file -> !taken.contains(file)).toList();
  }
}
