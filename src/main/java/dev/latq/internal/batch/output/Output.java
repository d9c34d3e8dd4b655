package dev.latq.internal.batch.output;

import dev.latq.LatqException;
import dev.latq.internal.batch.Part;
import dev.latq.internal.batch.Text;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.names.FileKind;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.slf4j.LoggerFactory;

/**
 * Where a run writes, and the checks that keep it from doing harm there. None of them writes.
 *
 * @param path the file or folder that the user named
 * @param targets the files that this run will make
 * @param force whether they may replace files
 */
public record Output(Path path, boolean folder, List<Path> targets, Part part, boolean force) {
  /** Per file: the rest of its last block, and its share of the work folder. */
  private static final int SLACK_BYTES = 1 << 14;

  public static Output file(Path path, boolean force) {
    return new Output(path, false, List.of(path), Part.WHOLE, force);
  }

  /** Warns of a name that promises another format than the one that is written. */
  public static void warnOfExtension(Path path, String content, String extension) {
    String name = String.valueOf(path.getFileName()).toLowerCase(Locale.ROOT);
    boolean promises =
        FileKind.FOREIGN.fits(path) || name.endsWith(".npy") || name.endsWith(".safetensors");
    if (promises && !name.endsWith(extension)) {
      LoggerFactory.getLogger(Output.class)
          .warn(
              "{} will be {}, whatever its extension says; latq writes only safetensors and .npy",
              path,
              content);
    }
  }

  /** Refuses, with or without force, an output that would land on an input or cannot be made. */
  public void requireApartFrom(Collection<Path> inputs) {
    try {
      Path real = real(path);
      Map<Object, Path> inputFiles = new HashMap<>();
      for (Path input : inputs) {
        inputFiles.put(identity(input), input);
        if (real.equals(real(input))) {
          throw isInput(path, input);
        }
        if (folder && Files.isDirectory(input) && nested(real, real(input))) {
          throw Problems.of(
              path,
              "the output and the input " + input + " lie inside each other",
              "Choose a folder beside the input.");
        }
      }
      if (folder && Files.exists(path) && !Files.isDirectory(path)) {
        throw Problems.of(path, "it is a file, but a folder gives a folder", "Name a folder.");
      }
      for (Path target : targets) {
        if (Files.exists(target)) {
          Path input = inputFiles.get(identity(target));
          if (input != null) {
            throw isInput(target, input);
          }
          if (!Files.isRegularFile(target)) {
            throw Problems.of(
                target, "it is a folder or a device, but the output is a file", "Name a file.");
          }
        }
        if (folder && !real(parent(target)).startsWith(real)) {
          throw Problems.of(target, "a link leads it out of the output folder", "Remove the link.");
        }
      }
    } catch (IOException e) {
      throw cannotWrite(path, e);
    }
  }

  private static boolean nested(Path one, Path other) {
    return one.startsWith(other) || other.startsWith(one);
  }

  private static LatqException isInput(Path output, Path input) {
    return Problems.of(
        output,
        "it is the same as the input " + input + ", which is never overwritten",
        "Choose another output.");
  }

  /** Refuses to replace a file without force. */
  void requireVacant() {
    for (Path target : targets) {
      if (!force && Files.exists(target, LinkOption.NOFOLLOW_LINKS)) {
        throw Problems.of(
            target, "it exists already", "Give --force to replace it, or choose another output.");
      }
    }
  }

  /** Refuses to begin what the disk cannot hold. */
  public void requireSpace(long bytes) {
    Path place = existingAncestor(folder ? path : parent(path));
    if (!Files.isDirectory(place) || !Files.isWritable(place)) {
      throw Problems.of(
          path,
          "it cannot be written, because " + place + " is no writable folder",
          "Choose another output.");
    }
    // File asks the system directly, where a FileStore would first search the table of mounts.
    long free = place.toFile().getUsableSpace();
    long needed = bytes + SLACK_BYTES * (targets.size() + 1L);
    if (place.toFile().getTotalSpace() > 0 && free < needed) {
      throw Problems.of(
          path,
          "it needs " + Text.bytes(needed) + " of disk space, but " + Text.bytes(free) + " is free",
          "Make room, or write to another disk.");
    }
  }

  public static LatqException cannotWrite(Path path, IOException e) {
    return new LatqException(
        path
            + ": it cannot be written ("
            + reason(e)
            + "). Check the disk's free space and the permissions, then give the same command again.",
        e);
  }

  public static String reason(IOException e) {
    if (e instanceof AccessDeniedException) {
      return "permission denied: " + e.getMessage();
    }
    if (e instanceof NoSuchFileException) {
      return "no such file: " + e.getMessage();
    }
    boolean explained = !(e instanceof FileSystemException f) || f.getReason() != null;
    return explained && e.getMessage() != null ? e.getMessage() : e.toString();
  }

  public static Path parent(Path path) {
    Path absolute = path.toAbsolutePath();
    return Objects.requireNonNullElse(absolute.getParent(), absolute);
  }

  /** The path without links, as far as it exists. */
  public static Path real(Path path) throws IOException {
    Path absolute = path.toAbsolutePath();
    Path existing = existingAncestor(absolute);
    Path real = existing.toRealPath();
    for (int i = existing.getNameCount(); i < absolute.getNameCount(); i++) {
      real = real.resolve(absolute.getName(i));
    }
    return real.normalize();
  }

  private static Path existingAncestor(Path path) {
    Path ancestor = path.toAbsolutePath();
    while (!Files.exists(ancestor) && ancestor.getNameCount() > 0) {
      ancestor = parent(ancestor);
    }
    return ancestor;
  }

  /** Equal for all names of one file, hard links included. */
  private static Object identity(Path file) throws IOException {
    Object key = Files.readAttributes(file, BasicFileAttributes.class).fileKey();
    return key != null ? key : file.toRealPath();
  }
}
