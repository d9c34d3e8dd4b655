package dev.latq.internal.format.folder;

import dev.latq.LatqException;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.internal.format.names.FileKind;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Which of the files in one folder a loader would take for its weights. */
final class WeightChoice {
  /** Below this size, a file with a vague extension may be something else than weights. */
  static final long SMALL_BYTES = 16 << 20;

  private static final Comparator<Path> BEST_FIRST =
      FileKind.LOADERS_ORDER.thenComparing(file -> !FileKind.isIndex(file));

  private WeightChoice() {}

  /**
   * Chooses among a folder's files, which come sorted by name. There are several sets, the largest
   * first, only if files of equal claim repeat a tensor's name.
   *
   * @param anyName whether files count that no loader would look for
   */
  static List<WeightSet> among(List<Path> files, boolean anyName) {
    List<Path> candidates =
        files.stream()
            .filter(file -> FileKind.formatRank(file) >= 0)
            .filter(file -> anyName || FileKind.isStandard(file) || FileKind.isIndex(file))
            .sorted(BEST_FIRST)
            .toList();
    List<Path> absentShards = List.of();
    for (Path best : candidates) {
      if (FileKind.isIndex(best)) {
        List<Path> shards = ShardIndex.read(best).shards();
        if (shards.stream().anyMatch(Files::exists)) {
          ShardName.requirePresent(shards);
          return List.of(new WeightSet(withUnlisted(shards, files), Optional.of(best)));
        }
        // Downloads of one format often bring the other format's index along.
        absentShards = absentShards.isEmpty() ? shards : absentShards;
      } else if (FileKind.isStandard(best)) {
        return List.of(
            WeightSet.of(whole(ShardName.of(best).map(ShardName::all).orElse(List.of(best)))));
      } else if (absentShards.isEmpty() && holdsWeights(best)) {
        return divided(
            whole(
                candidates.stream()
                    .filter(file -> BEST_FIRST.compare(file, best) == 0 && holdsWeights(file))
                    .toList()));
      }
    }
    ShardName.requirePresent(absentShards);
    return List.of();
  }

  /** An index may leave out a shard that its number shows to belong with the others. */
  private static List<Path> withUnlisted(List<Path> shards, List<Path> files) {
    Set<Path> all = new LinkedHashSet<>(shards);
    boolean added = all.addAll(WeightSet.around(shards.get(0), new HashSet<>(files)).files());
    return added ? all.stream().sorted().toList() : shards;
  }

  private static List<Path> whole(List<Path> files) {
    ShardName.requirePresent(files);
    files.forEach(file -> ShardName.of(file).ifPresent(ShardName::requireAll));
    return files;
  }

  private static List<WeightSet> divided(List<Path> files) {
    WeightSet together = WeightSet.of(files);
    Set<String> seen = new HashSet<>();
    if (files.size() == 1
        || together.entryPoints().stream()
            .flatMap(file -> namesIn(file).orElse(List.of()).stream())
            .allMatch(seen::add)) {
      return List.of(together);
    }
    Set<Path> all = new HashSet<>(files);
    return files.stream()
        .map(file -> WeightSet.around(file, all))
        .distinct()
        .sorted(Comparator.comparingLong(set -> -set.bytes()))
        .toList();
  }

  private static boolean holdsWeights(Path file) {
    if (FileKind.promisesWeights(file) || file.toFile().length() > SMALL_BYTES) {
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

  /** The names of its tensors; empty if it cannot be read. */
  private static Optional<List<String>> namesIn(Path file) {
    try (TensorFile opened = TensorFiles.openAsStored(file)) {
      return Optional.of(opened.tensors().stream().map(Tensor::name).toList());
    } catch (LatqException e) {
      return Optional.empty();
    }
  }
}
