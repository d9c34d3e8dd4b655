package dev.latq.internal.format.container;

import dev.latq.internal.matrix.RowFormat;
import java.util.Arrays;
import java.util.List;

/**
 * How a coded matrix is stored: all that is known of it before it is coded.
 *
 * @param transposed whether the coded rows are the columns of a matrix, or of each matrix of a
 *     stack
 * @param columnScaleBytes one per column, or 0
 */
public record MatrixLayout(
    RowFormat rowFormat, int rows, boolean transposed, int columnScaleBytes, boolean entropyCoded) {
  public MatrixLayout {
    if (rows < 1) {
      throw new IllegalArgumentException("a matrix needs a row, but has " + rows);
    }
    if (entropyCoded && rowFormat.indexBytes() == 0) {
      throw new IllegalArgumentException("this code has no indices to entropy-code");
    }
    if (columnScaleBytes != 0 && columnScaleBytes != rowFormat.columns()) {
      throw new IllegalArgumentException(
          "expected 0 or " + rowFormat.columns() + " column scales, but found " + columnScaleBytes);
    }
  }

  public int columns() {
    return rowFormat.columns();
  }

  /** The lattice as files and flags spell it. */
  public String latticeName() {
    return Parameters.name(rowFormat.code().lattice());
  }

  /** The sections that are not empty, in the order of the file. */
  public List<Section> sections() {
    return Arrays.stream(Section.values()).filter(section -> bytes(section) > 0).toList();
  }

  /** The size of a section without entropy coding. */
  public long bytes(Section section) {
    return switch (section) {
      case COLUMNS -> columnScaleBytes;
      case MEANS -> (long) rows * Float.BYTES;
      case SCALES -> (long) rows * Short.BYTES;
      case DIGITS -> rowFormat.digitBytes(rows);
      case INDICES -> (long) rows * rowFormat.indexBytes();
    };
  }

  /** A size that the section cannot exceed, whatever the weights. */
  long maxBytes(Section section) {
    if (section != Section.INDICES || !entropyCoded) {
      return bytes(section);
    }
    IndexCoder coder = new IndexCoder(rowFormat);
    return (long) coder.segments(rows) * coder.maxSegmentBytes(Math.min(rows, coder.segmentRows()));
  }
}
