package dev.latq.internal.format.folder;

import dev.latq.LatqException;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.folder.ModelFolder.Note;
import dev.latq.internal.format.names.FileKind;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Walks a model's folder, and lists its files. */
final class FolderScan {
  final List<Place> places = new ArrayList<>();
  final List<Note> skipped = new ArrayList<>();

  /** The real paths of the folders that are being walked. */
  private final Deque<Path> ancestors = new ArrayDeque<>();

  private int entryCount;

  FolderScan(Path root) {
    if (Files.isDirectory(root.resolve("snapshots")) && Files.isDirectory(root.resolve("blobs"))) {
      throw Problems.of(
          root,
          "this is a Hugging Face cache entry, which may hold several revisions",
          "Name one of the folders in " + root.resolve("snapshots") + ".");
    }
    walk(root, null);
  }

  private void walk(Path folder, @Nullable Path branch) {
    try {
      Path real = folder.toRealPath();
      if (ancestors.stream().anyMatch(ancestor -> ancestor.startsWith(real))) {
        skipped.add(new Note(folder, "a link back to a folder above it"));
        return;
      }
      ancestors.push(real);
      Limits.check(folder, "the nesting of folders", ancestors.size(), Limits.NESTING);
      List<Path> files = new ArrayList<>();
      places.add(new Place(folder, files, ancestors.size() == 1, branch));
      for (Path entry : list(folder)) {
        if (FileKind.HIDDEN.fits(entry)) {
          if (FileKind.formatRank(entry) >= 0) {
            skipped.add(new Note(entry, "hidden"));
          }
        } else if (Files.isDirectory(entry)) {
          boolean branches =
              FileKind.TRAINING_FOLDER.fits(entry) || FileKind.CONVERSION_FOLDER.fits(entry);
          Path within = branch == null && branches ? entry : branch;
          if (within == null || Files.isReadable(entry)) {
            walk(entry, within);
          } else {
            skipped.add(new Note(entry, "a folder that cannot be read"));
          }
        } else {
          files.add(entry);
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
          stream.limit(Limits.TENSORS + 1L).sorted(Comparator.comparing(Path::toString)).toList();
      entryCount += entries.size();
      Limits.check(folder, "the number of files", entryCount, Limits.TENSORS);
      entries.stream()
          .filter(entry -> !FileKind.HIDDEN.fits(entry))
          .forEach(FolderScan::requireSpellable);
      return entries;
    }
  }

  private static void requireSpellable(Path entry) {
    try {
      Path unused = entry.resolveSibling(String.valueOf(entry.getFileName()));
    } catch (InvalidPathException e) {
      throw new LatqException(
          Problems.localeFault(entry.toString())
              .orElse(Problems.quote(entry.toString()) + " is no file name"),
          e);
    }
  }
}
