package dev.latq.internal.model.copies;

import dev.latq.LatqException;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.driver.DiskCache;
import dev.latq.internal.engine.check.Build;
import dev.latq.internal.format.Problems;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One model's matrices in the cache folder, as a CPU device holds them. A copy that cannot be read
 * or written only costs time. Thread-safe.
 */
public final class LoadedCopy {
  private static final Logger LOG = LoggerFactory.getLogger(LoadedCopy.class);

  /** The environment variable for how many models have a copy. */
  private static final String COUNT = "LATQ_MODEL_COPIES";

  private static final int USUAL_COUNT = 2;

  /**
   * Unless copies are asked for. A smaller model loads in less time than the JVM and the driver
   * start.
   */
  private static final long LEAST_BYTES = 128 << 20;

  /** A copy takes at most one part in this many of the disk's free space. */
  private static final int DISK_PARTS = 4;

  private final Path path;
  private final String stamp;
  private final int count;
  private final @Nullable CopyReader reader;

  /** Sorted, so that the file does not depend on which loader was quicker. */
  private final Map<String, List<DeviceTensor>> loaded = new ConcurrentSkipListMap<>();

  private volatile boolean outdated;

  private LoadedCopy(Path path, String stamp, int count) {
    this.path = path;
    this.stamp = stamp;
    this.count = count;
    CopyReader opened = null;
    try {
      opened = new CopyReader(path, stamp);
      var unused = path.toFile().setLastModified(System.currentTimeMillis());
    } catch (IOException e) {
      LOG.debug("No copy of the model is used: {}", e.toString());
    }
    reader = opened;
  }

  /** That of a folder with these weight files, unless it is to have none on this device. */
  public static Optional<LoadedCopy> of(Path folder, List<Path> files, Device device) {
    String given = Objects.requireNonNullElse(System.getenv(COUNT), "");
    int count = count(given);
    Optional<String> layout = device.mappedLayout();
    if (count == 0 || layout.isEmpty() || Build.STAMP.isEmpty()) {
      return Optional.empty();
    }
    try {
      String name = folder.toRealPath().toString();
      StringBuilder stamp = new StringBuilder(String.join("\n", name, Build.STAMP, layout.get()));
      long bytes = 0;
      for (Path file : files) {
        bytes += Files.size(file);
        stamp.append('\n').append(Files.getLastModifiedTime(file).toMillis());
      }
      Path path =
          DiskCache.folder().resolve("models").resolve(Integer.toHexString(name.hashCode()));
      return given.isEmpty() && bytes < LEAST_BYTES
          ? Optional.empty()
          : Optional.of(new LoadedCopy(path, stamp.toString(), count));
    } catch (IOException | InvalidPathException e) {
      LOG.debug("The model has no copy: {}", e.toString());
      return Optional.empty();
    }
  }

  private static int count(String given) {
    if (given.isEmpty()) {
      return USUAL_COUNT;
    } else if (!given.matches("[0-9]{1,4}")) {
      throw new LatqException(
          COUNT + " is " + Problems.quote(given) + "; give it a whole number, or unset it");
    }
    return Integer.parseInt(given);
  }

  /** A matrix's slabs; none if it has to be loaded from the model. */
  public List<ByteBuffer> find(String matrix) {
    List<ByteBuffer> slabs = reader == null ? List.of() : reader.slabs(matrix);
    if (slabs.isEmpty()) {
      outdated = true;
    }
    return slabs;
  }

  /** The slabs must stay open until {@link #update}. */
  public void note(String matrix, List<DeviceTensor> slabs) {
    loaded.put(matrix, slabs);
  }

  /** Writes the copy anew if it lacked a matrix. */
  public void update(Device device) {
    if (!outdated) {
      return;
    }
    long bytes =
        loaded.values().stream().flatMap(List::stream).mapToLong(DeviceTensor::spanBytes).sum();
    try (Stream stream = device.open()) {
      File folder = Files.createDirectories(path.getParent()).toFile();
      Files.deleteIfExists(path);
      dropOldest(folder);
      if (bytes <= folder.getUsableSpace() / DISK_PARTS) {
        LOG.info(
            "Keeping {} MB in {} for a quicker start; {}=0 stops that",
            bytes / 1_000_000,
            folder,
            COUNT);
        CopyWriter.write(path, stamp, stream, loaded);
      }
    } catch (IOException e) {
      LOG.debug("No copy of the model was kept: {}", e.toString());
    }
  }

  /** What a killed writer has left goes the same way. */
  private void dropOldest(File folder) throws IOException {
    File[] files = Objects.requireNonNullElse(folder.listFiles(), new File[0]);
    Arrays.sort(files, Comparator.comparingLong(File::lastModified).reversed());
    for (int i = count - 1; i < files.length; i++) {
      Files.deleteIfExists(files[i].toPath());
    }
  }
}
