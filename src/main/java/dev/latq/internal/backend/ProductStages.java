package dev.latq.internal.backend;

import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;

/** Products with rows that stay on the device, for any code. */
public interface ProductStages {
  /** The gains are those that {@link #activate} applies to the columns of a vector. */
  Panels allocate(RowFormat rowFormat, int rows, int[] gains);

  /** Keeps the {@link Factors} of all rows of the panels. */
  void keepFactors(In factors, Panels panels);

  /**
   * Gives the decoded integers of some rows of the panels, as shorts in {@link Planes#flat}.
   *
   * @param numbers an int for each of {@code count} rows
   */
  void pickRows(Panels panels, int count, In numbers, Out values);

  /**
   * Makes float vectors the operand of these panels: normalised, rotated and rounded to the code's
   * limit.
   *
   * @param factor what the vectors' scales are multiplied by
   */
  void activate(
      FloatRows shape,
      In floats,
      float factor,
      Rotation rotation,
      Panels panels,
      Out operand,
      Out operandFactors);

  /** The same for decoded vectors, cut to {@code kept}: as shorts if wide, else as bytes. */
  void gather(Planes planes, In values, int kept, boolean wide, Panels panels, Out operand);

  /** Gives floats: per vector, its product with each row. Each dot product is exact. */
  void multiply(
      Panels panels, int vectors, boolean wide, In operand, In operandFactors, Out products);

  /**
   * The same through a square table with the product of each pair of blocks. A block is an int: its
   * number in the table and, in the high half, its multiplier. Blocks are in panels, one after the
   * other.
   */
  void lookup(
      int rows,
      int vectors,
      int blocks,
      int columns,
      byte[] table,
      In rowNumbers,
      In rowFactors,
      In vectorNumbers,
      In vectorFactors,
      Out products);
}
