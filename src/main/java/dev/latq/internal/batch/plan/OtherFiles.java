package dev.latq.internal.batch.plan;

import dev.latq.LatqException;
import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.WorkFolder;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.format.input.TensorFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the weights that a run finds in its output folder from mixing with those it writes. */
public final class OtherFiles {
  private static final Logger LOG = LoggerFactory.getLogger(OtherFiles.class);

  private OtherFiles() {}

  /** Refuses to join the finished files of parts that had another input or other options. */
  public static void requireSameJob(Output output, Plan whole) {
    if (!output.folder() || output.force()) {
      return;
    }
    Set<Path> mine = new HashSet<>(output.targets());
    for (Plan.WeightFile planned : whole.weightFiles()) {
      Path path = output.path().resolve(planned.name());
      if (!mine.contains(path) && Files.exists(path)) {
        try (LatqFile file = LatqFile.open(path)) {
          if (!file.tensors().stream()
                  .map(StoredTensor::layout)
                  .collect(Collectors.toSet())
                  .equals(new HashSet<>(planned.layout().tensors()))
              || !file.links().equals(planned.layout().links())) {
            throw Problems.of(
                path,
                "another part wrote it with other options or from another input",
                "Give all parts the same command, or run them all again with --force.");
          }
        }
      }
    }
  }

  /**
   * After a forced run, deletes the latq files and indexes of the model that was replaced, which a
   * reader might prefer to the new ones. Other weights may be the user's only copy, and stay.
   */
  public static void removeStale(Output output, List<String> names) {
    try {
      if (output.folder() && output.force() && output.part().index() == 1) {
        removeAllBut(
            names.stream()
                .map(output.path().toAbsolutePath()::resolve)
                .collect(Collectors.toSet()));
      }
    } catch (IOException e) {
      throw Output.cannotWrite(output.path(), e);
    }
  }

  private static void removeAllBut(Set<Path> current) throws IOException {
    for (Path folder : current.stream().map(Output::parent).collect(Collectors.toSet())) {
      for (Path file : Files.isDirectory(folder) ? WorkFolder.list(folder) : List.<Path>of()) {
        boolean index = file.toString().endsWith(Model.INDEX_EXTENSION);
        boolean weights = file.toString().endsWith(Model.WEIGHTS_EXTENSION);
        if ((index || weights) && !current.contains(file)) {
          if (index || isLatq(file)) {
            LOG.info("removing {}, a part of the model that was replaced", file);
            Files.deleteIfExists(file);
          } else {
            LOG.warn("{} is no part of this model; move it out of the folder", file);
          }
        }
      }
    }
  }

  private static boolean isLatq(Path path) {
    try (TensorFile file = TensorFiles.open(path)) {
      return LatqFile.isLatq(file);
    } catch (LatqException e) {
      return false;
    }
  }
}
