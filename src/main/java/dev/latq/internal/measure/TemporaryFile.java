package dev.latq.internal.measure;

import dev.latq.LatqException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A file that is gone when it is closed, or when the JVM ends. */
record TemporaryFile(Path path) implements AutoCloseable {
  static TemporaryFile create() {
    try {
      Path path = Files.createTempFile("latq", ".latq");
      path.toFile().deleteOnExit();
      return new TemporaryFile(path);
    } catch (IOException e) {
      throw new LatqException(
          "no temporary file can be made ("
              + e.getMessage()
              + "); set java.io.tmpdir to a writable folder",
          e);
    }
  }

  @Override
  public void close() {
    path.toFile().delete();
  }
}
