package dev.latq.internal.batch.hub;

import dev.latq.internal.format.ShardName;
import dev.latq.internal.format.names.FileKind;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Chooses by their names the files that a loader needs: one set of weights, and what goes with it.
 */
final class NeededFiles {
  /** A model's own code, rarer tokenizers, and the terms that have to travel with the weights. */
  private static final Pattern ALSO_NEEDED =
      Pattern.compile("(?i).*\\.(py|spm|codes|vocab)|(licen[cs]e|notice|use_policy).*");

  private NeededFiles() {}

  /** The weights come last, so that a folder that has them is whole. */
  static List<String> among(List<String> names, HubName model) {
    List<Path> files = names.stream().map(Path::of).filter(NeededFiles::isOfTheModel).toList();
    List<Path> needed = new ArrayList<>();
    for (Path file : files) {
      String name = String.valueOf(file.getFileName());
      if (!FileKind.isIndex(file)
          && !FileKind.OTHER_FRAMEWORK.fits(file)
          && (FileKind.NEEDED_TEXT.fits(file) || ALSO_NEEDED.matcher(name).matches())) {
        needed.add(file);
      }
    }
    Collection<List<Path>> folders =
        files.stream()
            .collect(
                Collectors.groupingBy(
                    file -> file.resolveSibling("").toString(), TreeMap::new, Collectors.toList()))
            .values();
    folders.forEach(folder -> needed.addAll(weights(folder, model)));
    if (needed.stream().noneMatch(NeededFiles::holdsWeights)) {
      throw model.problem(
          "it has no weights that latq reads", "Name a model with safetensors or PyTorch files.");
    }
    return needed.stream()
        .sorted(Comparator.comparing(NeededFiles::holdsWeights))
        .map(file -> file.toString().replace('\\', '/'))
        .toList();
  }

  static boolean holdsWeights(Path file) {
    return FileKind.formatRank(file) >= 0 && !FileKind.isIndex(file);
  }

  private static boolean isOfTheModel(Path file) {
    for (Path part : file) {
      if (FileKind.HIDDEN.fits(part)
          || FileKind.TRAINING_FOLDER.fits(part)
          || FileKind.CONVERSION_FOLDER.fits(part)) {
        return false;
      }
    }
    return true;
  }

  /** Of the files in one folder, those in the best format, with their index. */
  private static List<Path> weights(List<Path> folder, HubName model) {
    boolean anyName =
        folder.stream().noneMatch(FileKind.PIPELINE::fits)
            && (folder.get(0).getNameCount() == 1
                || folder.stream().anyMatch(FileKind.CONFIGURATION::fits));
    Optional<Path> found =
        folder.stream()
            .filter(file -> holdsWeights(file) && (anyName || FileKind.isStandard(file)))
            .min(FileKind.LOADERS_ORDER);
    if (found.isEmpty()) {
      return List.of();
    }
    Path best = found.get();
    List<Path> chosen =
        folder.stream()
            .filter(
                file ->
                    FileKind.isIndex(file)
                        ? FileKind.formatRank(file) == FileKind.formatRank(best)
                            && FileKind.VARIANT.fits(file) == FileKind.VARIANT.fits(best)
                        : FileKind.LOADERS_ORDER.compare(file, best) == 0)
            .toList();
    int parts = ShardName.of(best).map(name -> name.all().size()).orElse(1);
    if (FileKind.GGUF.fits(best) && chosen.size() > parts) {
      throw model.problem(
          "it has " + chosen.size() + " GGUF files, which are likely to be one model at many sizes",
          "Name the model that they were made from, or download one in F16 or BF16 and name it.");
    }
    return chosen;
  }
}
