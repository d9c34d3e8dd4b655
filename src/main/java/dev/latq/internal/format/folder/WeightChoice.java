package dev.latq.internal.format.folder;

import dev.latq.LatqException;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.names.FileNames;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Which of the files in one folder are its weights, and which only repeat them. */
public final class WeightChoice {
  /** Below this size, a file with a vague extension may be something else than weights. */
  private static final long SMALL_BYTES = 16 << 20;

  private static final Comparator<Path> BEST_FIRST =
      Comparator.comparing((Path file) -> !FileNames.isStandard(file))
          .thenComparing(FileNames::isGguf)
          .thenComparing(FileNames::isVariant)
          .thenComparing(FileNames::formatRank)
          .thenComparing(file -> !FileNames.isIndex(file));

  final List<Path> files;
  final Optional<Path> index;
  private final Set<String> tensorNames = new HashSet<>();

  private WeightChoice(List<Path> files, Optional<Path> index) {
    this.files = files;
    this.index = index;
  }

  /**
   * Chooses among a folder's files, which come sorted by name.
   *
   * @param anyName whether files count that no loader would look for
   */
  static Optional<WeightChoice> among(List<Path> files, boolean anyName) {
    List<Path> candidates =
        files.stream()
            .filter(file -> FileNames.formatRank(file) >= 0)
            .filter(file -> anyName || FileNames.isStandard(file) || FileNames.isIndex(file))
            .sorted(BEST_FIRST)
            .toList();
    List<Path> absentShards = List.of();
    for (Path best : candidates) {
      if (FileNames.isIndex(best)) {
        List<Path> shards = ShardIndex.read(best).shards();
        if (shards.stream().anyMatch(Files::exists)) {
          ShardName.requirePresent(shards);
          return Optional.of(new WeightChoice(shards, Optional.of(best)));
        }
        // Downloads of one format often bring the other format's index along.
        absentShards = absentShards.isEmpty() ? shards : absentShards;
      } else if (FileNames.isStandard(best)) {
        List<Path> shards = ShardName.of(best).map(ShardName::all).orElse(List.of(best));
        return Optional.of(withoutIndex(shards));
      } else if (absentShards.isEmpty() && holdsWeights(best)) {
        return Optional.of(
            withoutIndex(
                candidates.stream()
                    .filter(file -> BEST_FIRST.compare(file, best) == 0 && holdsWeights(file))
                    .toList()));
      }
    }
    ShardName.requirePresent(absentShards);
    return Optional.empty();
  }

  private static WeightChoice withoutIndex(List<Path> files) {
    ShardName.requirePresent(files);
    files.forEach(file -> ShardName.of(file).ifPresent(ShardName::requireAll));
    return new WeightChoice(files, Optional.empty());
  }

  private static boolean holdsWeights(Path file) {
    if (FileNames.promisesWeights(file) || file.toFile().length() > SMALL_BYTES) {
      return true;
    }
    try (InputFile input = new InputFile(file)) {
      String head = Signatures.head(input);
      if (Signatures.recognise(head).isEmpty()) {
        // Taken, so that opening them gives the message that fits.
        return Signatures.isLfsPointer(head) || Signatures.isLegacyCheckpoint(head);
      }
    }
    return namesIn(file).map(names -> !names.isEmpty()).orElse(true);
  }

  /** The files to open: the first part of a split GGUF leads to the others. */
  List<Path> entryPoints() {
    return files.stream()
        .filter(
            file ->
                !FileNames.isGguf(file)
                    || ShardName.of(file).map(name -> name.all().indexOf(file) <= 0).orElse(true))
        .toList();
  }

  /** Whether another file of the folder holds the same weights again. */
  boolean isRepeatedBy(Path file) {
    if (FileNames.formatRank(file) < 0) {
      return false;
    }
    if (FileNames.isIndex(file)
        || FileNames.isStandard(file)
        || FileNames.isGguf(file)
        || FileNames.isConsolidated(file)) {
      return true;
    }
    // The name does not tell. An extra head or an adapter must not be lost, so the header does.
    if (tensorNames.isEmpty()) {
      entryPoints().forEach(chosen -> namesIn(chosen).ifPresent(tensorNames::addAll));
    }
    return namesIn(file)
        .map(names -> 2 * names.stream().filter(tensorNames::contains).count() > names.size())
        .orElse(FileNames.promisesWeights(file));
  }

  /** The names of its tensors; empty if it cannot be read. */
  private static Optional<List<String>> namesIn(Path file) {
    try (TensorFile opened = TensorFiles.openAsStored(file)) {
      return Optional.of(opened.tensors().stream().map(Tensor::name).toList());
    } catch (LatqException e) {
      return Optional.empty();
    }
  }
}
