package dev.latq.internal.format.folder;

import dev.latq.LatqException;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.folder.ModelFolder.Component;
import dev.latq.internal.format.folder.ModelFolder.Note;
import dev.latq.internal.format.names.FileKind;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Gives every file of a model's folder its fate. What a loader would take is coded. Any other file
 * of weights is opened, and is left out only for a reason that is noted.
 */
final class Sorting implements AutoCloseable {
  /** A file of further weights is coded if it has this share of the largest set's weights. */
  private static final double CODED_SHARE = 0.01;

  private final List<Component> components = new ArrayList<>();
  private final List<Path> otherFiles = new ArrayList<>();
  private final List<Note> copied = new ArrayList<>();
  private final List<Note> skipped = new ArrayList<>();
  private final Set<Path> claimed = new HashSet<>();
  private final List<WeightSet> sets = new ArrayList<>();

  /** Those of the components, which are opened only if there is something to compare them with. */
  private final List<Contents> contents = new ArrayList<>();

  private @Nullable LatqException firstFailure;

  static ModelFolder of(Path root) {
    FolderScan scan = new FolderScan(root);
    try (Sorting sorting = new Sorting()) {
      sorting.add(scan.places.stream().filter(place -> place.branch() == null).toList());
      sorting.addBranches(scan.places, FileKind.CONVERSION_FOLDER);
      sorting.addBranches(scan.places, FileKind.TRAINING_FOLDER);
      sorting.skipped.addAll(scan.skipped);
      return sorting.result(root);
    }
  }

  private ModelFolder result(Path root) {
    if (components.isEmpty()) {
      throw Objects.requireNonNullElseGet(
          firstFailure,
          () ->
              Problems.of(
                  root,
                  "the folder holds no weights that latq reads as a model",
                  copied.isEmpty()
                      ? "It needs safetensors, GGUF, .npz or PyTorch files: see whether the download finished."
                      : "Name one of its files, such as " + copied.get(0).path() + "."));
    }
    otherFiles.sort(Comparator.comparing(Path::toString));
    return new ModelFolder(
        root,
        List.copyOf(components),
        List.copyOf(otherFiles),
        List.copyOf(copied),
        List.copyOf(skipped));
  }

  private void addBranches(List<Place> all, FileKind kind) {
    Map<Path, List<Place>> branches = new LinkedHashMap<>();
    for (Place place : all) {
      if (place.branch() != null && kind.fits(place.branch())) {
        branches.computeIfAbsent(place.branch(), key -> new ArrayList<>()).add(place);
      }
    }
    boolean theModel = components.isEmpty();
    branches.forEach(
        (branch, places) -> {
          boolean wanted =
              theModel
                  || isQuantized()
                  || claimed.stream().anyMatch(file -> file.startsWith(branch));
          String reason =
              wanted
                  ? null
                  : kind == FileKind.TRAINING_FOLDER
                      ? "a training checkpoint"
                      : reasonToLeaveOutAll(places);
          if (reason == null) {
            add(places);
          } else {
            skipped.add(new Note(branch, reason));
          }
        });
  }

  private @Nullable String reasonToLeaveOutAll(List<Place> places) {
    String reason = "an export with no weights that latq reads";
    for (Place place : places) {
      for (Extra extra : Extra.allIn(place, new HashSet<>())) {
        try (Contents opened = new Contents(extra.set(), List.of())) {
          if (opened.holdsArrays()) {
            reason = extra.reasonToLeaveOut(opened, coded());
            if (reason == null) {
              return null;
            }
          }
        } catch (LatqException unreadable) {
          // It is what the folder's name says.
        }
      }
    }
    return reason;
  }

  private void add(List<Place> places) {
    List<Extra> extras = new ArrayList<>();
    for (Place place : places) {
      boolean anyName = !place.isPipeline() && (place.top() || place.configFile().isPresent());
      List<WeightSet> chosen = WeightChoice.among(place.filesBut(claimed), anyName);
      chosen.forEach(set -> claimed.addAll(set.all()));
      chosen.stream().limit(1).forEach(set -> code(place, set));
      chosen.stream().skip(1).forEach(set -> extras.add(new Extra(place, set, true)));
    }
    places.forEach(place -> extras.addAll(Extra.allIn(place, claimed)));
    // The largest first, so that of two copies the more precise one stays.
    extras.sort(Comparator.comparingLong(extra -> -extra.set().bytes()));
    if (sets.isEmpty()) {
      // In an output of latq's, a copied file may be larger than all coded ones.
      extras.stream()
          .filter(Extra::isLatq)
          .findFirst()
          .ifPresent(ours -> Collections.swap(extras, 0, extras.indexOf(ours)));
    }
    Map<Extra, LatqException> unreadable = new LinkedHashMap<>();
    for (Extra extra : extras) {
      Contents opened;
      try {
        opened = new Contents(extra.set(), tileOf(extra.place()));
      } catch (LatqException failure) {
        unreadable.put(extra, failure);
        continue;
      }
      try (opened) {
        sort(extra, opened);
      }
    }
    unreadable.forEach(this::sortUnreadable);
    places.forEach(place -> place.filesBut(claimed).forEach(this::sortOther));
  }

  private List<Long> tileOf(Place place) {
    return components.stream()
        .filter(component -> component.folder().equals(place.folder()))
        .findFirst()
        .map(component -> component.config().fp8Tile())
        .orElse(List.of());
  }

  private void code(Place place, WeightSet set) {
    ModelConfig config = place.config();
    place.configFile().ifPresent(config::refuseIfQuantized);
    components.add(new Component(place.folder(), set.entryPoints(), set.index(), config));
    sets.add(set);
  }

  private List<Contents> coded() {
    for (int i = contents.size(); i < sets.size(); i++) {
      contents.add(new Contents(sets.get(i), components.get(i).config().fp8Tile()));
    }
    return contents;
  }

  /** Whether the folder is an output of latq's, all of which belongs to the model. */
  private boolean isQuantized() {
    return !sets.isEmpty() && coded().get(0).isLatq();
  }

  private void sort(Extra extra, Contents opened) {
    if (opened.isLatq() && (sets.isEmpty() || isQuantized())) {
      code(extra.place(), extra.set());
      return;
    } else if (!opened.holdsArrays() || isQuantized()) {
      otherFiles.addAll(extra.set().all());
      return;
    }
    String reason = extra.reasonToLeaveOut(opened, coded());
    long largest = coded().stream().mapToLong(Contents::elements).max().orElse(0);
    if (reason != null) {
      leaveOut(extra.set(), reason, "");
    } else if (extra.isPassedOver(opened, coded())) {
      leaveOut(
          extra.set(),
          "another version of the weights, which loaders pass over",
          "its values differ from those that are coded; name it alone to quantize it");
    } else if (opened.isArray()) {
      copy(extra.set(), "an array beside the model", "");
    } else if (extra.peer() || opened.elements() > largest || extra.sharesConfiguration(opened)) {
      code(extra.place(), extra.set());
    } else if (opened.elements() < CODED_SHARE * largest) {
      copy(extra.set(), "small beside the model", "");
    } else if (FileKind.SAFETENSORS.fits(extra.set().name())) {
      code(extra.place(), extra.set());
    } else {
      // Coded, it would come back as safetensors, under a name that nothing loads.
      copy(extra.set(), "further weights in another format (name them alone to code them)", "");
    }
  }

  private void sortUnreadable(Extra extra, LatqException failure) {
    Path name = extra.set().name();
    boolean besideModel =
        extra.place().isPipeline()
            || components.stream()
                .anyMatch(component -> component.folder().equals(extra.place().folder()));
    boolean weights =
        FileKind.promisesWeights(name) || extra.set().bytes() > WeightChoice.SMALL_BYTES;
    if (extra.peer()) {
      throw failure;
    } else if (besideModel
        && !isQuantized()
        && (FileKind.isStandard(name)
            || (FileKind.formatRank(name) >= 0
                && extra.isNamedAsConversion()
                && (weights || FileKind.CONVERSION.fits(name))))) {
      leaveOut(extra.set(), "named as the model, but quantized or not readable", "");
    } else if (weights) {
      firstFailure = Objects.requireNonNullElse(firstFailure, failure);
      copy(extra.set(), "not readable by latq", String.valueOf(failure.getMessage()));
    } else {
      otherFiles.addAll(extra.set().all());
    }
  }

  private void sortOther(Path file) {
    WeightSet alone = WeightSet.of(List.of(file));
    if (FileKind.OPTIMIZER.fits(file) && !isQuantized()) {
      leaveOut(alone, "optimizer state", "");
    } else if (FileKind.isIndex(file)) {
      leaveOut(alone, "an index that does not fit the files", "");
    } else if (FileKind.OTHER_FRAMEWORK.fits(file) && FileKind.EXPORT.fits(file)) {
      leaveOut(alone, "an export for another framework", "");
    } else if (FileKind.NEEDED_TEXT.fits(file)) {
      requireReal(file);
      otherFiles.add(file);
    } else if (!Files.isRegularFile(file)) {
      leaveOut(alone, "a broken link, a pipe or a device", "");
    } else if (FileKind.OTHER_FRAMEWORK.fits(file)
        || file.toFile().length() > WeightChoice.SMALL_BYTES) {
      copy(alone, "not readable by latq", "");
    } else {
      otherFiles.add(file);
    }
  }

  /** An output with a pointer for a tokenizer would look whole and fail to load. */
  private static void requireReal(Path file) {
    try (InputFile input = new InputFile(file)) {
      String head = Signatures.head(input);
      if (Signatures.isLfsPointer(head)) {
        throw Signatures.explain(file, head);
      }
    }
  }

  private void copy(WeightSet set, String reason, String warning) {
    otherFiles.addAll(set.all());
    set.files().forEach(file -> copied.add(new Note(file, reason, warning)));
  }

  private void leaveOut(WeightSet set, String reason, String warning) {
    set.all().forEach(file -> skipped.add(new Note(file, reason, warning)));
  }

  @Override
  public void close() {
    contents.forEach(Contents::close);
  }
}
