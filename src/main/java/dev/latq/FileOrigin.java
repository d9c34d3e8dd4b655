package dev.latq;

import dev.latq.internal.engine.Origin;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.matrix.CodedMatrix;
import java.nio.file.Path;
import java.util.function.Consumer;

/** A tensor's file, which is opened only while it is read, so that a loaded matrix holds none. */
record FileOrigin(Path path, StoredTensor tensor) implements Origin {
  @Override
  public void lend(Consumer<CodedMatrix> reader) {
    String name = tensor.layout().name();
    try (LatqFile file = LatqFile.open(path)) {
      if (!file.tensor(name).equals(tensor)) {
        throw new LatqException(path + ": it has changed since it was loaded.");
      }
      reader.accept(file.matrix(name));
    } catch (LatqException e) {
      throw new LatqException(
          "%s was on a device that failed, and cannot be read again, so load the model anew. %s"
              .formatted(Problems.quote(name), e.getMessage()),
          e);
    }
  }
}
