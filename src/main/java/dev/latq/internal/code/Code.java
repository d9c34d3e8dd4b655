package dev.latq.internal.code;

import dev.latq.Lattice;
import java.io.Serializable;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * A way to store rotated rows as integers, as far as files, plans and reports need to know it. Its
 * family has the operations that encode, decode and load its rows.
 */
public interface Code extends Serializable {
  /** Values up to this size are multiplied as bytes. */
  int BYTE_LIMIT = 127;

  /** Values up to this size are multiplied in 16 bits; 128 products of two of them fit in 32. */
  int SHORT_LIMIT = 4095;

  /** A dot product of this many such bytes fits in 32 bits. */
  int INT_TOTAL_LENGTH = Integer.MAX_VALUE / (BYTE_LIMIT * BYTE_LIMIT);

  Lattice lattice();

  /** As the command line spells it. */
  default String name() {
    return lattice().name().toLowerCase(Locale.ROOT);
  }

  /** The first version of the file format that has this code. */
  int formatVersion();

  /** All that defines the code beside its lattice, in a file's order: integers and their lists. */
  Map<String, Object> fields();

  /** What a report says of it. The first entry tells its rate. */
  Map<String, Object> summary();

  /** Bits per coded coordinate. */
  double rate();

  /** The relative error expected on Gaussian rows. */
  double expectedError();

  /** No decoded integer is larger in magnitude: {@link #BYTE_LIMIT} or {@link #SHORT_LIMIT}. */
  int limit();

  default boolean fitsBytes() {
    return limit() == BYTE_LIMIT;
  }

  /** How many coordinates of a row are coded together. Error feedback goes from group to group. */
  int groupSize();

  /** Whether a group's coordinates are spread evenly over the row, or else are neighbours. */
  boolean spreadsGroups();

  /** The width of the index that each group stores beside its digits; 0 if there is none. */
  int indexBits();

  /** How many rows of this length are coded together, and can only be read together. */
  int bandRows(int kept);

  /** The shape, in bytes, of the digits of a matrix's first rows. */
  List<Long> digitShape(int kept, int rows);
}
