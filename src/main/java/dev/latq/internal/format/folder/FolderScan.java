package dev.latq.internal.format.folder;

import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Signatures;
import dev.latq.internal.format.folder.ModelFolder.Component;
import dev.latq.internal.format.folder.ModelFolder.Skipped;
import dev.latq.internal.format.names.FileNames;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** Walks a model's folder, and sorts what it finds into weights, other files and skipped ones. */
final class FolderScan {
  private static final String SECOND_COPY = "a second copy of the weights";

  private final List<Component> components = new ArrayList<>();
  private final List<Path> otherFiles = new ArrayList<>();
  private final List<Skipped> skipped = new ArrayList<>();

  /** Weights and indexes. An index may claim a file of a subfolder. */
  private final Set<Path> claimed = new HashSet<>();

  /** The real paths of the folders that are being walked. */
  private final Deque<Path> ancestors = new ArrayDeque<>();

  private int entryCount;

  private FolderScan() {}

  static ModelFolder of(Path root) {
    if (Files.isDirectory(root.resolve("snapshots")) && Files.isDirectory(root.resolve("blobs"))) {
      throw Problems.of(
          root,
          "this is a Hugging Face cache entry, which may hold several revisions",
          "Name one of the folders in " + root.resolve("snapshots") + ".");
    }
    FolderScan scan = new FolderScan();
    scan.walk(root);
    if (scan.components.isEmpty()) {
      throw Problems.of(
          root,
          "the folder holds no weights that latq reads",
          "It needs safetensors, GGUF, .npz or PyTorch files: see whether the download finished.");
    }
    return new ModelFolder(
        root,
        List.copyOf(scan.components),
        List.copyOf(scan.otherFiles),
        List.copyOf(scan.skipped));
  }

  private void walk(Path folder) {
    try {
      Path real = folder.toRealPath();
      if (ancestors.stream().anyMatch(ancestor -> ancestor.startsWith(real))) {
        skipped.add(new Skipped(folder, "a link back to a folder above it"));
        return;
      }
      ancestors.push(real);
      Limits.check(folder, "the nesting of folders", ancestors.size(), Limits.NESTING);
      List<Path> entries = list(folder);
      sortFiles(
          folder,
          entries.stream()
              .filter(entry -> !Files.isDirectory(entry) && !claimed.contains(entry))
              .toList());
      List<Path> subfolders = entries.stream().filter(Files::isDirectory).toList();
      subfolders.stream().filter(sub -> !FileNames.isCopyFolder(sub)).forEach(this::walk);
      for (Path sub : subfolders.stream().filter(FileNames::isCopyFolder).toList()) {
        if (components.isEmpty()) {
          walk(sub);
        } else {
          skipped.add(new Skipped(sub, SECOND_COPY));
        }
      }
      ancestors.pop();
    } catch (IOException e) {
      throw Problems.unreadable(folder, e);
    } catch (UncheckedIOException e) {
      throw Problems.unreadable(folder, new IOException(e.getMessage(), e));
    }
  }

  private List<Path> list(Path folder) throws IOException {
    try (Stream<Path> stream = Files.list(folder)) {
      List<Path> entries =
          stream
              .filter(entry -> !FileNames.of(entry).matches("\\..*|__pycache__|__macosx"))
              .limit(Limits.TENSORS + 1L)
              .sorted(Comparator.comparing(Path::toString))
              .toList();
      entryCount += entries.size();
      Limits.check(folder, "the number of files", entryCount, Limits.TENSORS);
      return entries;
    }
  }

  private void sortFiles(Path folder, List<Path> files) {
    Path configFile = folder.resolve(ModelConfig.FILE_NAME);
    boolean configured = files.contains(configFile);
    // Beside a Diffusers pipeline's subfolders lie the same weights again, as single files.
    boolean pipeline = files.contains(folder.resolve("model_index.json"));
    Optional<WeightChoice> choice =
        WeightChoice.among(files, !pipeline && (configured || ancestors.size() == 1));
    if (choice.isPresent()) {
      WeightChoice weights = choice.get();
      ModelConfig config = configured ? ModelConfig.read(configFile) : ModelConfig.NONE;
      config.refuseIfQuantized(configFile);
      components.add(new Component(folder, weights.entryPoints(), weights.index, config));
      claimed.addAll(weights.files);
      weights.index.ifPresent(claimed::add);
    }
    for (Path file : files) {
      if (claimed.contains(file)) {
        continue;
      }
      if (FileNames.isOtherFramework(file)
          || (pipeline && FileNames.of(file).matches(".*\\.(safetensors|ckpt|gguf)"))
          || (choice.isPresent() && choice.get().isRepeatedBy(file))) {
        skipped.add(new Skipped(file, SECOND_COPY));
      } else if (FileNames.isOptimizerState(file)) {
        skipped.add(new Skipped(file, "an optimizer's state"));
      } else if (FileNames.isNeededText(file)) {
        requireReal(file);
        otherFiles.add(file);
      } else if (Files.isRegularFile(file)) {
        otherFiles.add(file);
      } else {
        skipped.add(new Skipped(file, "a broken link, a pipe or a device"));
      }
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
}
