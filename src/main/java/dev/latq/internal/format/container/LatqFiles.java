package dev.latq.internal.format.container;

import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.MatrixHeader;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Map;
import java.util.UUID;

/** Saves single matrices. */
public final class LatqFiles {

  private LatqFiles() {}

  /** Writes a file of one F32 matrix aside, and renames it over whatever {@code path} holds. */
  public static void save(Path path, String name, CodedMatrix matrix, boolean entropyCoded) {
    MatrixHeader header = matrix.header();
    int rows = header.rows();
    MatrixLayout coded =
        new MatrixLayout(
            header.rowFormat(), rows, false, header.columnScales().codes().length, entropyCoded);
    List<Long> shape = List.of((long) rows, (long) header.columns());
    FileLayout layout =
        new FileLayout(path, List.of(new TensorLayout(name, DType.F32, shape, coded)), Map.of());

    Path aside = path.resolveSibling(UUID.randomUUID() + ".latq-partial");
    try {
      try (FileChannel file =
          FileChannel.open(aside, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
        LatqWriter writer = new LatqWriter(file, layout);
        writer.copy(matrix);
        writer.finish();
        file.force(false);
        Files.move(aside, path, StandardCopyOption.ATOMIC_MOVE);
      } finally {
        Files.deleteIfExists(aside);
      }
    } catch (IOException e) {
      throw new LatqException(
          path + ": it cannot be written (" + e + "). Check the folder and its free space.", e);
    }
  }
}
