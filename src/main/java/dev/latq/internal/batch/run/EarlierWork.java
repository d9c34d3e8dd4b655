package dev.latq.internal.batch.run;

import dev.latq.LatqException;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.batch.output.Staging;
import dev.latq.internal.format.container.LatqWriter;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.format.container.TensorLayout;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The tensors that unfinished runs have coded. A run of the same job finds them in their places. A
 * run of another job sets the staged files aside, and copies from them what it can use.
 */
final class EarlierWork {
  private static final Logger LOG = LoggerFactory.getLogger(EarlierWork.class);

  private final Staging staging;
  private final Journal journal;
  private int reused;

  /** The job has this fingerprint, and will write so many bytes. */
  EarlierWork(Staging staging, Output output, long job, long bytes, boolean calibrates)
      throws IOException {
    this.staging = staging;
    staging.keepOnFailure(true);
    Path path = staging.scratch("journal");
    Journal found = new Journal(path);
    if (calibrates && found.isOf(job)) {
      // Its work lies in files of its own, of which the journal knows nothing.
      staging.undoCommit();
    } else if (found.size() == 0 || (!found.isOf(job) && !hasRoomForBoth(output, bytes))) {
      staging.clear();
      staging.keepOnFailure(false);
      found = new Journal(path);
    } else if (found.isOf(job)) {
      LOG.info("resuming an earlier run, which finished {}", Text.count(found.size(), "tensor"));
      staging.undoCommit();
    } else {
      LOG.info(
          "resuming an earlier run, which finished {}; those that a changed option or input affects are coded again",
          Text.count(found.size(), "tensor"));
      staging.setAside(found.attempt());
    }
    journal = found;
    if (!journal.isOf(job)) {
      journal.beginAttempt(job);
    }
  }

  private static boolean hasRoomForBoth(Output output, long bytes) {
    try {
      output.requireSpace(bytes);
      return true;
    } catch (LatqException full) {
      if (!output.force()) {
        throw new LatqException(
            full.getMessage() + " Or add --force, to drop the unfinished run's work.", full);
      }
      return false;
    }
  }

  /** Gives the writer its next tensor from an earlier run, or returns null. */
  Journal.@Nullable Entry reuse(
      long fingerprint,
      LongSupplier values,
      TensorLayout layout,
      LatqWriter writer,
      FileChannel file,
      int target,
      long offset)
      throws IOException {
    Journal.Place here = new Journal.Place(journal.attempt(), target, offset);
    for (Journal.Line line : journal.find(fingerprint, layout)) {
      StoredTensor tensor = line.entry().tensor();
      boolean inPlace = line.place().equals(here);
      if (line.values() == values.getAsLong()
          && (inPlace || copy(line.place(), tensor.bytes(), file, offset))
          && writer.adopt(tensor)) {
        if (!inPlace) {
          journal.add(fingerprint, line.entry(), line.values(), here);
        }
        reused++;
        return line.entry();
      }
    }
    return null;
  }

  private boolean copy(Journal.Place from, long bytes, FileChannel file, long offset)
      throws IOException {
    Path path = staging.aside(from.attempt(), from.target());
    if (!Files.exists(path) || Files.size(path) < from.offset() + bytes) {
      return false;
    }
    try (FileChannel earlier = FileChannel.open(path)) {
      for (long done = 0, more = 1; done < bytes && more > 0; done += more) {
        more = earlier.transferTo(from.offset() + done, bytes - done, file.position(offset + done));
      }
    }
    return true;
  }

  void add(long fingerprint, Journal.Entry entry, long values, int target, long offset)
      throws IOException {
    journal.add(fingerprint, entry, values, new Journal.Place(journal.attempt(), target, offset));
    staging.keepOnFailure(true);
  }

  void logReuse() {
    if (reused > 0) {
      LOG.info("kept {} of the earlier run", Text.count(reused, "coded tensor"));
    }
  }
}
