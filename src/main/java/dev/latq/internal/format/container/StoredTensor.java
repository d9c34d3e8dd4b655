package dev.latq.internal.format.container;

import dev.latq.internal.matrix.UnitSizes;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A tensor that has been written: its layout, and what only writing tells.
 *
 * @param steps null for a copied tensor
 * @param pieces one for each of {@link TensorLayout#storedNames}
 */
public record StoredTensor(TensorLayout layout, @Nullable UnitSizes steps, List<Piece> pieces) {
  /** The size and the CRC-32 of one tensor of the safetensors file. */
  public record Piece(long bytes, int crc) {}

  public long bytes() {
    return pieces.stream().mapToLong(Piece::bytes).sum();
  }

  /** The size of one section of a coded tensor; 0 if it has none. */
  public long bytes(Section section) {
    int index = layout.matrix() == null ? -1 : layout.matrix().sections().indexOf(section);
    return index < 0 ? 0 : pieces.get(index).bytes();
  }
}
