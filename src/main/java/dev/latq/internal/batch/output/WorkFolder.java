package dev.latq.internal.batch.output;

import dev.latq.internal.format.Problems;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** A folder of unfinished files, locked against other runs until it is closed or its JVM dies. */
public final class WorkFolder implements AutoCloseable {
  private static final String LOCK = "lock";

  /**
   * POSIX drops a process's lock when it closes any handle on the file, so none is opened twice.
   */
  private static final Set<Path> HELD = ConcurrentHashMap.newKeySet();

  private final Path path;
  private final FileChannel lock;

  private WorkFolder(Path path, FileChannel lock) {
    this.path = path;
    this.lock = lock;
  }

  /** Creates or takes over the folder. Messages name {@code output}. */
  static WorkFolder lock(Path folder, Path output) throws IOException {
    if (Files.isSymbolicLink(folder)) {
      throw Problems.of(folder, "it is a link, but latq needs this name", "Remove the link.");
    }
    Path path = Files.createDirectories(folder).toRealPath();
    if (HELD.add(path)) {
      FileChannel channel = null;
      boolean locked = false;
      try {
        Path file = path.resolve(LOCK);
        channel = FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        // A run that ended just now has deleted the file that this one locked.
        locked = channel.tryLock() != null && Files.exists(file);
        if (locked) {
          return new WorkFolder(path, channel);
        }
      } finally {
        if (!locked) {
          if (channel != null) {
            channel.close();
          }
          HELD.remove(path);
        }
      }
    }
    throw Problems.of(
        output, "another latq run is writing it", "Wait for that run, or choose another output.");
  }

  public static List<Path> list(Path folder) throws IOException {
    try (Stream<Path> entries = Files.list(folder)) {
      return entries.sorted().toList();
    }
  }

  Path resolve(String name) {
    return path.resolve(name);
  }

  /** Whether it holds nothing, or only the lock. */
  static boolean isBare(Path folder) throws IOException {
    return list(folder).stream().allMatch(file -> file.endsWith(LOCK));
  }

  /** Deletes all but the lock and one more file. */
  void clearExcept(String name) throws IOException {
    for (Path file : list(path)) {
      if (!file.endsWith(LOCK) && !file.endsWith(name)) {
        Files.delete(file);
      }
    }
  }

  void delete() throws IOException {
    clearExcept(LOCK);
    Files.delete(path.resolve(LOCK));
    // On NFS and Windows a deleted file stays in its folder for as long as it is open.
    lock.close();
    deleteIfEmpty(path);
  }

  static boolean deleteIfEmpty(Path folder) throws IOException {
    try {
      return Files.isDirectory(folder, LinkOption.NOFOLLOW_LINKS) && Files.deleteIfExists(folder);
    } catch (DirectoryNotEmptyException e) {
      return false;
    }
  }

  @Override
  public void close() throws IOException {
    lock.close();
    HELD.remove(path);
  }
}
