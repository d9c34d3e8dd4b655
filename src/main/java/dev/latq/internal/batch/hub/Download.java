package dev.latq.internal.batch.hub;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.latq.internal.batch.Progress;
import dev.latq.internal.batch.output.ArrayWriter;
import dev.latq.internal.batch.output.Output;
import dev.latq.internal.format.Problems;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Brings one file into the cache. What has arrived is kept, and the next attempt asks for the rest.
 */
record Download(HubClient client, CacheEntry entry, String commit, RemoteFile file) {
  private static final Logger LOG = LoggerFactory.getLogger(Download.class);

  /** In a row that bring nothing new. */
  private static final int MOST_ATTEMPTS = 3;

  private static final int PAUSE_MILLIS = 300;

  void run(Progress progress) throws IOException {
    Path blob = entry.blob(file);
    Files.createDirectories(blob.resolveSibling(""));
    Files.createDirectories(entry.lock(file).resolveSibling(""));
    // The parts of a job may all ask for the model at once. Closing the file ends the lock.
    try (FileChannel lock = FileChannel.open(entry.lock(file), CREATE, WRITE)) {
      if (lock.tryLock() == null) {
        LOG.info("waiting for another latq, which is fetching {}", Problems.quote(file.name()));
        lock.lock();
      }
      if (!file.isCopiedIn(blob)) {
        Path partial = blob.resolveSibling(file.hash() + ".latq.incomplete");
        // Bytes from an earlier run may be what is wrong, so those get a second chance.
        boolean resumed = Files.exists(partial);
        if (!fetch(partial, progress) && !(resumed && fetch(partial, progress))) {
          throw entry
              .name()
              .problem(
                  Problems.quote(file.name()) + " does not match its hash, so it was deleted",
                  "Give the same command again; if that fails too, check HF_ENDPOINT and any proxy.");
        }
        Files.move(partial, blob, StandardCopyOption.ATOMIC_MOVE);
      }
      entry.link(commit, file);
    }
  }

  /** Completes the partial file, and deletes it if it is not right. */
  private boolean fetch(Path partial, Progress progress) throws IOException {
    try (FileChannel out = FileChannel.open(partial, CREATE, WRITE)) {
      Output.file(partial, true).requireSpace(file.bytes() - out.size());
      for (int failures = 0; out.size() < file.bytes(); ) {
        long before = out.size();
        try {
          receive(out, before, progress);
        } catch (IOException e) {
          failures = out.size() > before ? 0 : failures + 1;
          pauseOrGiveUp(failures, e);
        }
      }
      out.force(false);
    }
    boolean right = file.isCopiedIn(partial);
    if (!right) {
      Files.delete(partial);
    }
    return right;
  }

  /** An IOException is the network's. */
  private void receive(FileChannel out, long offset, Progress progress) throws IOException {
    HubClient.Body body = client.open(commit, file.name(), offset);
    try (InputStream in = body.stream()) {
      byte[] buffer = new byte[1 << 18];
      for (long at = body.start(); at < file.bytes(); ) {
        int count = in.read(buffer, 0, (int) Math.min(buffer.length, file.bytes() - at));
        if (count < 0) {
          throw new EOFException("the connection ended early");
        }
        try {
          ArrayWriter.write(out, at, ByteBuffer.wrap(buffer, 0, count));
        } catch (IOException e) {
          throw Output.cannotWrite(entry.blob(file), e);
        }
        at += count;
        progress.reach(at, file.bytes());
      }
    }
  }

  private void pauseOrGiveUp(int failures, IOException cause) {
    if (failures == MOST_ATTEMPTS) {
      throw entry
          .name()
          .problem(
              "the download of " + Problems.quote(file.name()) + " failed: " + Hub.reason(cause),
              "Give the same command again, and it goes on where it stopped.");
    }
    try {
      Thread.sleep((long) PAUSE_MILLIS * failures * failures);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw Progress.cancelled();
    }
  }
}
