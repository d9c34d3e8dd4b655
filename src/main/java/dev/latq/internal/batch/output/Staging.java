package dev.latq.internal.batch.output;

import dev.latq.internal.batch.Part;
import dev.latq.internal.format.Problems;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.List;

/**
 * Keeps every file of a run in a work folder until all are complete, and then renames them into
 * place. Closing it without {@link #commit} deletes them, unless {@link #keepOnFailure} was called.
 */
public final class Staging implements AutoCloseable {
  private static final String WORK = ".latq-partial";
  private static final String STAGED = ".unfinished";

  /** Exists while files are being renamed: the one moment at which the output may be a mixture. */
  private static final String COMMITTING = "committing";

  private final Output output;
  private final WorkFolder work;
  private final boolean createdFolder;
  private boolean keep;

  private Staging(Output output, WorkFolder work, boolean createdFolder) {
    this.output = output;
    this.work = work;
    this.createdFolder = createdFolder;
  }

  /** Fills the staged files. */
  @FunctionalInterface
  public interface Writer {
    void write(Staging staging) throws IOException;
  }

  /** Makes an output of about this size in one go: it appears whole or not at all. */
  public static void writeAll(Output output, long bytes, Writer writer) {
    try {
      requireRoom(output, bytes);
    } catch (IOException e) {
      throw Output.cannotWrite(output.path(), e);
    }
    try (Staging staging = open(output)) {
      staging.clear();
      writer.write(staging);
      staging.commit();
    } catch (IOException e) {
      throw Output.cannotWrite(output.path(), e);
    }
  }

  public static Staging open(Output output) throws IOException {
    boolean createsFolder = output.folder() && !Files.exists(output.path());
    boolean resumes = wasCommitting(output);
    WorkFolder work = WorkFolder.lock(workFolder(output), output.path());
    Staging staging = new Staging(output, work, createsFolder);
    try {
      if (resumes) {
        staging.noteCommitting();
      }
      // Another run may have finished since the plan was made.
      requireVacant(output);
      if (output.folder()) {
        staging.requireNoRival();
      }
      return staging;
    } catch (IOException | RuntimeException e) {
      staging.keep = !WorkFolder.isBare(workFolder(output));
      staging.close();
      throw e;
    }
  }

  /** Inside an output folder, which may be a mount point; beside an output file. */
  private static Path workFolder(Output output) {
    Part part = output.part();
    String name = WORK + (part.count() == 1 ? "" : "-" + part.index() + "of" + part.count());
    return output.folder()
        ? output.path().resolve(name)
        : Output.parent(output.path()).resolve(output.path().getFileName() + name);
  }

  /** Refuses an output that is taken or too large for its disk. It writes nothing. */
  public static void requireRoom(Output output, long bytes) throws IOException {
    if (!wasCommitting(output)) {
      requireVacant(output);
    }
    output.requireSpace(bytes - leftoverBytes(output));
  }

  /**
   * Whether a run was stopped between its first rename and the end of its clearing up. At the very
   * end, all that tells is a bare work folder beside a complete output.
   */
  public static boolean wasCommitting(Output output) throws IOException {
    Path folder = workFolder(output);
    return Files.exists(folder.resolve(COMMITTING))
        || (Files.isDirectory(folder, LinkOption.NOFOLLOW_LINKS)
            && WorkFolder.isBare(folder)
            && output.targets().stream().allMatch(Files::exists));
  }

  private void noteCommitting() throws IOException {
    Files.write(work.resolve(COMMITTING), new byte[0]);
  }

  /** Refuses an output that is taken, unless an interrupted commit of this run put it there. */
  private static void requireVacant(Output output) throws IOException {
    if (output.force() || Files.exists(workFolder(output).resolve(COMMITTING))) {
      return;
    }
    if (output.folder() && output.part().count() == 1 && Files.isDirectory(output.path())) {
      for (Path entry : WorkFolder.list(output.path())) {
        if (!isWorkFolder(entry)) {
          throw Problems.of(
              output.path(),
              "it exists already and is not empty",
              "Give --force to replace the model in it, or choose another output.");
        }
      }
    }
    output.requireVacant();
  }

  /** The bytes that an earlier run left, which this one will use or free. */
  private static long leftoverBytes(Output output) throws IOException {
    long bytes = 0;
    if (Files.isDirectory(workFolder(output))) {
      for (Path file : WorkFolder.list(workFolder(output))) {
        bytes += file.toFile().length();
      }
    }
    return bytes;
  }

  /** Refuses to read a folder that a run has not yet filled. */
  public static void requireFinished(Path folder) throws IOException {
    List<Path> entries = WorkFolder.list(folder);
    boolean onlyWork = entries.stream().allMatch(Staging::isWorkFolder);
    for (Path entry : entries) {
      boolean otherPart = isWorkFolder(entry) && !entry.endsWith(WORK);
      if (otherPart
          || (isWorkFolder(entry) && (onlyWork || Files.exists(entry.resolve(COMMITTING))))) {
        throw Problems.of(
            folder,
            "it is unfinished (it holds " + entry.getFileName() + ")",
            "Wait for the run that writes it, or give that run's command again.");
      }
    }
  }

  private static boolean isWorkFolder(Path entry) {
    return String.valueOf(entry.getFileName()).startsWith(WORK);
  }

  /** Only the parts of one division may share a folder. */
  private void requireNoRival() throws IOException {
    int count = output.part().count();
    for (Path entry : WorkFolder.list(output.path())) {
      String name = String.valueOf(entry.getFileName());
      if (isWorkFolder(entry) && !name.endsWith(count == 1 ? WORK : "of" + count)) {
        try (WorkFolder rival = WorkFolder.lock(entry, output.path())) {
          if (!output.force()) {
            throw Problems.of(
                output.path(),
                "it holds unfinished work of a run with another --part, in " + name + "",
                "Finish that run, or give --force to discard its work.");
          }
          rival.delete();
        }
      }
    }
  }

  /** A file of the run's own, which ends with the work folder. */
  public Path scratch(String name) {
    return work.resolve(name);
  }

  /** Where the target of this index is until the commit. */
  public Path staged(int target) {
    return work.resolve(target + STAGED);
  }

  /** Renames the staged files, which another job has left, so that they are not written over. */
  public void setAside(long attempt) throws IOException {
    for (Path file : WorkFolder.list(workFolder(output))) {
      String name = String.valueOf(file.getFileName());
      if (name.endsWith(STAGED)) {
        Files.move(file, work.resolve(name + "." + attempt), StandardCopyOption.ATOMIC_MOVE);
      }
    }
  }

  /** Where {@link #setAside} has put a target. */
  public Path aside(long attempt, int target) {
    return work.resolve(target + STAGED + "." + attempt);
  }

  public FileChannel channel(int target) throws IOException {
    return FileChannel.open(
        staged(target),
        StandardOpenOption.CREATE,
        StandardOpenOption.READ,
        StandardOpenOption.WRITE);
  }

  public void keepOnFailure(boolean keep) {
    this.keep = keep;
  }

  /** Drops what an earlier run left, but not the right to replace what it had committed. */
  public void clear() throws IOException {
    work.clearExcept(COMMITTING);
  }

  /** Takes back the files that an interrupted commit of the same job had put in place. */
  public void undoCommit() throws IOException {
    if (Files.exists(work.resolve(COMMITTING))) {
      for (int i = 0; i < output.targets().size(); i++) {
        Path target = output.targets().get(i);
        if (!Files.exists(staged(i)) && Files.isRegularFile(target, LinkOption.NOFOLLOW_LINKS)) {
          Files.move(target, staged(i), StandardCopyOption.ATOMIC_MOVE);
        }
      }
    }
  }

  /** Renames the files into place, in their order. A link there is replaced, not followed. */
  public void commit() throws IOException {
    for (int i = 0; i < output.targets().size(); i++) {
      // Else a power cut could leave a finished name on unwritten blocks.
      try (FileChannel file = FileChannel.open(staged(i), StandardOpenOption.WRITE)) {
        file.force(false);
      }
    }
    requireVacant(output);
    noteCommitting();
    for (int i = 0; i < output.targets().size(); i++) {
      Path target = output.targets().get(i);
      if (!Files.isDirectory(Output.parent(target))) {
        Files.createDirectories(Output.parent(target));
      }
      Files.move(staged(i), target, StandardCopyOption.ATOMIC_MOVE);
    }
    keep = false;
  }

  @Override
  public void close() throws IOException {
    try (work) {
      if (!keep) {
        // The note goes last, so that a run which is stopped here can be given again.
        clear();
        work.delete();
        if (createdFolder && output.part().count() == 1) {
          WorkFolder.deleteIfEmpty(output.path());
        }
      }
    }
  }
}
