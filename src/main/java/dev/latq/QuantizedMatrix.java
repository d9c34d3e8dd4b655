package dev.latq;

import dev.latq.internal.format.container.LatqFile;
import dev.latq.internal.format.container.LatqFiles;
import dev.latq.internal.format.container.MatrixLayout;
import dev.latq.internal.format.container.StoredTensor;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.MemoryMatrix;
import java.nio.file.Path;
import java.util.List;

/** A coded matrix on the heap. Immutable, and bound to no engine or device. */
public final class QuantizedMatrix {
  private final CodedMatrix coded;
  private final boolean entropyCoded;

  QuantizedMatrix(CodedMatrix coded, boolean entropyCoded) {
    this.coded = coded;
    this.entropyCoded = entropyCoded;
  }

  /** The number of rows. */
  public int rows() {
    return coded.header().rows();
  }

  /** The length of a row. */
  public int columns() {
    return coded.header().columns();
  }

  /** The true rate, with row and column scales, before any entropy coding. */
  public double bitsPerWeight() {
    return 8.0 * coded.header().bytes() / rows() / columns();
  }

  /** Writes a latq file with this one matrix, named "array". It replaces the path in one step. */
  public void save(Path path) {
    LatqFiles.save(path, "array", coded, entropyCoded);
  }

  /**
   * Reads a latq file that holds one quantized matrix; {@link QuantizedModel} opens any other.
   *
   * @throws LatqException if the file is damaged, or holds no or several quantized matrices
   */
  public static QuantizedMatrix read(Path path) {
    try (LatqFile file = LatqFile.open(path)) {
      List<StoredTensor> matrices =
          file.tensors().stream().filter(tensor -> tensor.steps() != null).toList();
      if (matrices.size() != 1) {
        throw new LatqException(
            path
                + ": it holds "
                + matrices.size()
                + " quantized matrices. Open it as a QuantizedModel.");
      }
      return read(file, matrices.get(0).layout().name());
    }
  }

  static QuantizedMatrix read(LatqFile file, String name) {
    MatrixLayout layout = file.tensor(name).layout().matrix();
    return new QuantizedMatrix(
        MemoryMatrix.copyOf(file.matrix(name)), layout != null && layout.entropyCoded());
  }

  CodedMatrix coded() {
    return coded;
  }
}
