package dev.latq.internal.format.container;

import dev.latq.internal.format.DType;
import dev.latq.internal.format.safetensors.SafetensorsHeader.Entry;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A tensor as its model knows it, and how a latq file holds it.
 *
 * @param matrix null for a tensor that is copied
 */
public record TensorLayout(
    String name, DType dtype, List<Long> shape, @Nullable MatrixLayout matrix) {
  public TensorLayout {
    shape = List.copyOf(shape);
    long elements = dtype.byteLength(shape) * 8 / dtype.bits();
    if (matrix != null
        && (!dtype.isWeight()
            || elements != (long) matrix.rows() * matrix.columns()
            || (matrix.transposed() && !swapsLastAxes(shape, matrix.columns())))) {
      throw new IllegalArgumentException(
          dtype + " of shape " + shape + " is no matrix of " + matrix.columns() + " columns");
    }
  }

  private static boolean swapsLastAxes(List<Long> shape, int columns) {
    return (shape.size() == 2 || shape.size() == 3) && shape.get(shape.size() - 2) == columns;
  }

  /** The first version of the format that can hold this tensor. */
  int formatVersion() {
    if (matrix == null) {
      return 1;
    }
    return Math.max(
        matrix.rowFormat().code().formatVersion(), matrix.transposed() && shape.size() > 2 ? 2 : 1);
  }

  public long elements() {
    return originalBytes() * 8 / dtype.bits();
  }

  public long originalBytes() {
    return dtype.byteLength(shape);
  }

  /** Its size in the file; entropy coding makes it smaller than this. */
  public long storedBytes() {
    MatrixLayout coded = matrix;
    return coded == null
        ? originalBytes()
        : coded.sections().stream().mapToLong(coded::bytes).sum();
  }

  /** The names under which safetensors knows its pieces. */
  public List<String> storedNames() {
    return matrix == null
        ? List.of(name)
        : matrix.sections().stream().map(section -> section.storedName(name)).toList();
  }

  /** The header's entry for a section of this many bytes. */
  Entry entry(MatrixLayout coded, Section section, long bytes) {
    List<Long> sizes = List.of(bytes / section.dtype.bytes());
    if (section == Section.DIGITS) {
      sizes = coded.rowFormat().code().digitShape(coded.rowFormat().kept(), coded.rows());
    } else if (section == Section.INDICES && !coded.entropyCoded()) {
      sizes = List.of((long) coded.rows(), bytes / coded.rows());
    }
    return new Entry(section.storedName(name), section.dtype, sizes);
  }
}
