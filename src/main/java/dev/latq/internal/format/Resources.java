package dev.latq.internal.format;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** What a {@link TensorFile} holds open. */
final class Resources {
  private final List<Runnable> closers = new ArrayList<>();

  InputFile open(Path path) {
    InputFile file = new InputFile(path);
    onClose(file::close);
    return file;
  }

  void onClose(Runnable closer) {
    closers.add(closer);
  }

  void close() {
    closers.forEach(Runnable::run);
  }
}
