package dev.latq.internal.format.container;

import dev.latq.internal.format.Tensor;
import dev.latq.internal.matrix.CodedMatrix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.ColumnScales;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.matrix.UnitSizes;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A coded matrix whose rows stay in its file until they are asked for. Without the section of
 * digits, they have only means and scales.
 */
final class StoredMatrix implements CodedMatrix {
  private final Map<Section, Tensor> sections;
  private final MatrixHeader header;
  private final @Nullable IndexSegments segments;

  /** Throws IllegalArgumentException if the sections hold what no encoder writes. */
  StoredMatrix(MatrixLayout layout, UnitSizes steps, Map<Section, Tensor> sections) {
    this.sections = sections;
    ColumnScales scales =
        new ColumnScales(bytes(Section.COLUMNS, 0, 1, layout.columnScaleBytes()).array());
    header = new MatrixHeader(layout.rowFormat(), layout.rows(), scales, steps);
    requireFiniteMeans();
    Tensor indices = sections.get(Section.INDICES);
    segments = layout.entropyCoded() && indices != null ? new IndexSegments(layout, indices) : null;
  }

  private void requireFiniteMeans() {
    Tensor means = Objects.requireNonNull(sections.get(Section.MEANS));
    means
        .source()
        .forEachPiece(
            means.byteLength(),
            piece -> {
              float[] values = new float[piece.remaining() / Float.BYTES];
              piece.order(ByteOrder.LITTLE_ENDIAN).asFloatBuffer().get(values);
              for (float value : values) {
                if (!Float.isFinite(value)) {
                  throw new IllegalArgumentException("the mean of a row is not finite");
                }
              }
            });
  }

  @Override
  public MatrixHeader header() {
    return header;
  }

  @Override
  public CodedRows read(int firstRow, int count) {
    return read(firstRow, count, byte[]::new);
  }

  @Override
  public CodedRows read(int firstRow, int count, IntFunction<byte[]> atLeast) {
    Objects.checkFromIndexSize(firstRow, count, header.rows());
    float[] means = new float[count];
    bytes(Section.MEANS, firstRow, count, Float.BYTES).asFloatBuffer().get(means);
    short[] scales = new short[count];
    bytes(Section.SCALES, firstRow, count, Short.BYTES).asShortBuffer().get(scales);
    if (!sections.containsKey(Section.DIGITS)) {
      return new CodedRows(new byte[0], new byte[0], means, scales);
    }
    RowFormat rowFormat = header.rowFormat();
    int length = Math.toIntExact(rowFormat.digitBytes(count));
    byte[] digits = atLeast.apply(length);
    fill(Section.DIGITS, rowFormat.digitBytes(firstRow), ByteBuffer.wrap(digits, 0, length));
    byte[] indices =
        segments != null
            ? segments.read(firstRow, count)
            : bytes(Section.INDICES, firstRow, count, rowFormat.indexBytes()).array();
    return new CodedRows(digits, indices, means, scales);
  }

  private ByteBuffer bytes(Section section, int firstRow, int count, int rowBytes) {
    return fill(
        section,
        (long) firstRow * rowBytes,
        ByteBuffer.allocate(Math.multiplyExact(count, rowBytes)));
  }

  private ByteBuffer fill(Section section, long offset, ByteBuffer bytes) {
    if (bytes.hasRemaining()) {
      Objects.requireNonNull(sections.get(section)).read(offset, bytes);
    }
    return bytes.flip().order(ByteOrder.LITTLE_ENDIAN);
  }
}
