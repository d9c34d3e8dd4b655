package dev.latq.internal.matrix;

import java.util.Objects;

/** Consecutive rows of a matrix. */
public record Run(int first, int count) {
  public int end() {
    return first + count;
  }

  /**
   * The whole bands that these rows lie in, which is what can be read.
   *
   * @throws IndexOutOfBoundsException if the matrix lacks one of the rows
   */
  public Run inBands(MatrixHeader header) {
    Objects.checkFromIndexSize(first, count, header.rows());
    int band = header.rowFormat().bandRows();
    int start = first - first % band;
    long end = Math.min(header.rows(), (long) end() + Math.floorMod(-end(), band));
    return new Run(start, count == 0 ? 0 : (int) end - start);
  }

  /** The rows that both have. */
  public Run and(Run other) {
    int start = Math.max(first, other.first);
    return new Run(start, Math.max(0, Math.min(end(), other.end()) - start));
  }

  public boolean has(int row) {
    return row >= first && row < end();
  }
}
