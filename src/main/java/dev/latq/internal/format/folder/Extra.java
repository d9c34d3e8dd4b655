package dev.latq.internal.format.folder;

import dev.latq.LatqException;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.names.FileKind;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Weights that no loader asks for, and how they stand to those that are coded.
 *
 * @param peer whether they have as good a claim as the set that was chosen in their folder
 */
record Extra(Place place, WeightSet set, boolean peer) {
  /** Groups the files of weights that are not yet taken, and takes them. */
  static List<Extra> allIn(Place place, Set<Path> taken) {
    List<WeightSet> found = new ArrayList<>();
    for (Path index : place.filesBut(taken).stream().filter(FileKind::isIndex).toList()) {
      List<Path> shards = shardsOf(index);
      if (!shards.isEmpty()
          && shards.stream().allMatch(shard -> Files.exists(shard) && !taken.contains(shard))) {
        found.add(new WeightSet(shards, Optional.of(index)));
        taken.addAll(shards);
        taken.add(index);
      }
    }
    Set<Path> rest = new LinkedHashSet<>(place.filesBut(taken));
    rest.removeIf(file -> !mayHoldWeights(file));
    for (Path file : rest) {
      if (!taken.contains(file)) {
        WeightSet set = WeightSet.around(file, rest);
        found.add(set);
        taken.addAll(set.files());
      }
    }
    return found.stream().map(set -> new Extra(place, set, false)).toList();
  }

  private static List<Path> shardsOf(Path index) {
    try {
      return ShardIndex.read(index).shards();
    } catch (LatqException unreadable) {
      return List.of();
    }
  }

  private static boolean mayHoldWeights(Path file) {
    if (!Files.isRegularFile(file)
        || !Files.isReadable(file)
        || FileKind.isIndex(file)
        || Stream.of(FileKind.OTHER_FRAMEWORK, FileKind.OPTIMIZER, FileKind.TRAINING_RECORD)
            .anyMatch(kind -> kind.fits(file))) {
      return FileKind.isStandard(file) && !FileKind.isIndex(file);
    }
    try (InputFile input = new InputFile(file)) {
      return FileKind.formatRank(file) >= 0
          || Signatures.recognise(Signatures.head(input)).isPresent();
    }
  }

  boolean isLatq() {
    try (Contents opened = new Contents(set, List.of())) {
      return opened.isLatq();
    } catch (LatqException unreadable) {
      return false;
    }
  }

  @Nullable String reasonToLeaveOut(Contents opened, List<Contents> coded) {
    if (opened.isLatq()) {
      return "already quantized";
    } else if (opened.isOptimizerState()) {
      return "optimizer state";
    } else if (!opened.isArray() && coded.stream().anyMatch(opened::isCopyOf)) {
      return "a second copy of the weights";
    } else if (peer || !isNamedAsConversion()) {
      return null;
    }
    Path first = FileKind.firstSlice(set.name());
    try (Contents slice =
        first.equals(set.name()) || !Files.exists(first)
            ? null
            : new Contents(WeightSet.of(List.of(first)), List.of())) {
      return (slice == null ? opened : slice).isConversionOf(coded)
          ? "the same weights in another layout"
          : null;
    }
  }

  boolean isNamedAsConversion() {
    return FileKind.CONVERSION.fits(set.name()) || place.isPipeline() || place.branch() != null;
  }

  /** As pytorch_model.bin is beside model.safetensors, whatever it holds. */
  boolean isPassedOver(Contents opened, List<Contents> coded) {
    Path name = set.name();
    return FileKind.isStandard(name)
        && !FileKind.VARIANT.fits(name)
        && coded.stream()
            .anyMatch(
                other ->
                    other.set.name().resolveSibling("").equals(name.resolveSibling(""))
                        && opened.isVersionOf(other));
  }

  /** The configuration will no longer say FP8, so a file that it describes cannot stay so. */
  boolean sharesConfiguration(Contents opened) {
    return opened.isFromFp8() && place.config().quantizationMethod().isPresent();
  }
}
