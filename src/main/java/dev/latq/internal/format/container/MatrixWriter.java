package dev.latq.internal.format.container;

import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/** Spreads coded rows over the sections of one tensor as they arrive. */
final class MatrixWriter implements Consumer<CodedRows> {
  private final TensorLayout tensor;
  private final MatrixLayout matrix;
  private final Map<Section, PieceWriter> sections = new EnumMap<>(Section.class);
  private final IndexCoder coder;
  private final ByteBuffer segment;

  MatrixWriter(FileChannel file, long start, TensorLayout tensor) {
    this.tensor = tensor;
    matrix = Objects.requireNonNull(tensor.matrix());
    long position = start;
    for (Section section : Section.values()) {
      sections.put(section, new PieceWriter(file, position));
      position += matrix.bytes(section);
    }
    coder = new IndexCoder(matrix.rowFormat());
    int segmentRows = matrix.entropyCoded() ? Math.min(coder.segmentRows(), matrix.rows()) : 0;
    segment = ByteBuffer.allocate(segmentRows * matrix.rowFormat().indexBytes());
  }

  /** Takes the next rows, and throws UncheckedIOException if they cannot be written. */
  @Override
  public void accept(CodedRows rows) {
    ByteBuffer means = littleEndian(rows.rows() * Float.BYTES);
    means.asFloatBuffer().put(rows.means());
    ByteBuffer scales = littleEndian(rows.rows() * Short.BYTES);
    scales.asShortBuffer().put(rows.scales());
    try {
      section(Section.MEANS).append(means);
      section(Section.SCALES).append(scales);
      section(Section.DIGITS).append(ByteBuffer.wrap(rows.digits()));
      if (matrix.entropyCoded()) {
        fillSegments(rows.indices());
      } else {
        section(Section.INDICES).append(ByteBuffer.wrap(rows.indices()));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Segments end at fixed rows, so the file does not depend on how the rows arrive. */
  private void fillSegments(byte[] indices) throws IOException {
    for (int taken = 0; taken < indices.length; ) {
      int count = Math.min(segment.remaining(), indices.length - taken);
      segment.put(indices, taken, count);
      taken += count;
      if (!segment.hasRemaining()) {
        endSegment();
      }
    }
  }

  private void endSegment() throws IOException {
    if (segment.position() > 0) {
      int rows = segment.position() / matrix.rowFormat().indexBytes();
      section(Section.INDICES).append(coder.encode(segment.array(), rows));
      segment.clear();
    }
  }

  StoredTensor finish(MatrixHeader header) throws IOException {
    endSegment();
    section(Section.COLUMNS).append(ByteBuffer.wrap(header.columnScales().codes()));
    boolean planned =
        header.rowFormat().equals(matrix.rowFormat()) && header.rows() == matrix.rows();
    List<StoredTensor.Piece> pieces = new ArrayList<>();
    for (Section section : Section.values()) {
      StoredTensor.Piece piece = section(section).piece();
      boolean varies = section == Section.INDICES && matrix.entropyCoded();
      planned &= varies || piece.bytes() == matrix.bytes(section);
      if (piece.bytes() > 0) {
        pieces.add(piece);
      }
    }
    if (!planned) {
      throw new IllegalStateException("planned " + tensor + ", but got " + header + " " + pieces);
    }
    return new StoredTensor(tensor, header.steps(), pieces);
  }

  private PieceWriter section(Section section) {
    return Objects.requireNonNull(sections.get(section));
  }

  private static ByteBuffer littleEndian(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
