package dev.latq.internal.format.folder;

import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.names.FileKind;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Files that are read together: the shards of an index, numbered shards, or one file. */
record WeightSet(List<Path> files, Optional<Path> index) {
  static WeightSet of(List<Path> files) {
    return new WeightSet(files, Optional.empty());
  }

  /** The numbered shards that belong with a file, as far as they are among these. */
  static WeightSet around(Path file, Collection<Path> among) {
    List<Path> shards =
        ShardName.of(file)
            .map(name -> name.all().stream().filter(among::contains).toList())
            .orElse(List.of());
    return of(shards.contains(file) ? shards : List.of(file));
  }

  /** The file by which it is known. */
  Path name() {
    return index.orElse(files.get(0));
  }

  /** The weight files and the index. */
  List<Path> all() {
    return Stream.concat(files.stream(), index.stream()).toList();
  }

  long bytes() {
    return files.stream().mapToLong(file -> file.toFile().length()).sum();
  }

  /** The files to open: the first part of a split GGUF leads to the others. */
  List<Path> entryPoints() {
    return files.stream()
        .filter(
            file ->
                !FileKind.GGUF.fits(file)
                    || ShardName.of(file).map(name -> name.all().indexOf(file) <= 0).orElse(true))
        .toList();
  }
}
