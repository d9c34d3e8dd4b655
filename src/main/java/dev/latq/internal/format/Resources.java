package dev.latq.internal.format;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** What a {@link TensorFile} holds open. */
public final class Resources {
  private final List<Runnable> closers = new ArrayList<>();

  private final boolean checksums;

  /** Without {@code checksums}, a few values can be read without reading all around them. */
  public Resources(boolean checksums) {
    this.checksums = checksums;
  }

  public boolean checksums() {
    return checksums;
  }

  public InputFile open(Path path) {
    InputFile file = new InputFile(path);
    onClose(file::close);
    return file;
  }

  public void onClose(Runnable closer) {
    closers.add(closer);
  }

  public void close() {
    closers.forEach(Runnable::run);
  }
}
