package dev.latq.internal.format.container;

import dev.latq.internal.format.Tensor;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongConsumer;
import java.util.zip.CRC32;

/**
 * Streams the tensors of a {@link FileLayout} into a file, in its order. The header comes last:
 * until {@link #finish} the file begins with zeros, which no reader accepts.
 */
public final class LatqWriter {
  static final int BUFFER_BYTES = 1 << 18;
  private static final int CHUNK_BYTES = 1 << 22;

  private final FileChannel file;
  private final FileLayout layout;
  private final List<StoredTensor> written = new ArrayList<>();
  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES);
  private long position;

  public LatqWriter(FileChannel file, FileLayout layout) {
    this.file = file;
    this.layout = layout;
    position = layout.headerBytes();
  }

  /** Counts the next tensor as written if an earlier run has left just these bytes there. */
  public boolean adopt(StoredTensor tensor) throws IOException {
    long at = position;
    for (StoredTensor.Piece piece : tensor.pieces()) {
      CRC32 crc = new CRC32();
      for (long end = at + piece.bytes(); at < end; at += buffer.limit()) {
        buffer.clear().limit((int) Math.min(BUFFER_BYTES, end - at));
        if (file.read(buffer, at) < 0) {
          return false;
        }
        crc.update(buffer.flip());
      }
      if ((int) crc.getValue() != piece.crc()) {
        return false;
      }
    }
    add(tensor);
    return true;
  }

  /** Copies the next tensor, and tells {@code progress} the bytes done. */
  public StoredTensor copy(Tensor source, LongConsumer progress) throws IOException {
    PieceWriter piece = new PieceWriter(file, position);
    for (long done = 0; done < source.byteLength(); done += buffer.limit()) {
      progress.accept(done);
      source.read(
          done, buffer.clear().limit((int) Math.min(BUFFER_BYTES, source.byteLength() - done)));
      piece.append(buffer.flip());
    }
    return add(new StoredTensor(next(), null, List.of(piece.piece())));
  }

  /**
   * Writes the next tensor: {@code encoder} gives all its rows to a sink, then returns the rest.
   */
  public StoredTensor code(Function<Consumer<CodedRows>, MatrixHeader> encoder) throws IOException {
    MatrixWriter sink = new MatrixWriter(file, position, next());
    try {
      return add(sink.finish(encoder.apply(sink)));
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
  }

  /** Writes the next tensor from codes that exist. */
  public StoredTensor copy(CodedMatrix matrix) throws IOException {
    MatrixHeader header = matrix.header();
    int step = header.rowFormat().rowsIn(CHUNK_BYTES);
    return code(
        sink -> {
          for (int first = 0; first < header.rows(); first += step) {
            sink.accept(matrix.read(first, Math.min(step, header.rows() - first)));
          }
          return header;
        });
  }

  /** Writes the header, and returns the size of the file. */
  public long finish() throws IOException {
    if (written.size() != layout.tensors().size()) {
      throw new IllegalStateException(next().name() + " has not been written");
    }
    byte[] header =
        Header.of(written, layout.links(), layout.metadata()).toBytes(layout.headerBytes());
    Header.seal(header);
    file.truncate(position);
    new PieceWriter(file, 0).append(ByteBuffer.wrap(header));
    return position;
  }

  private TensorLayout next() {
    return layout.tensors().get(written.size());
  }

  private StoredTensor add(StoredTensor tensor) {
    written.add(tensor);
    position += tensor.bytes();
    return tensor;
  }
}
