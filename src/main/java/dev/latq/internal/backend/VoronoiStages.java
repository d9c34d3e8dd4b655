package dev.latq.internal.backend;

import dev.latq.internal.lattice.Radix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;

/** The stages between rotated integers and the packed digits of a Voronoi code. */
public interface VoronoiStages {
  /**
   * Finds the codewords of planes of shorts: planes of byte digits, one of byte indices, and the
   * decoded shorts.
   */
  void quantize(Planes planes, Search search, In input, Out digits, Out indices, Out values);

  /** Copies what {@link #quantize} gave for one group alone into the planes of all groups. */
  void settle(
      Planes planes,
      int group,
      In groupDigits,
      In groupIndices,
      In groupValues,
      Out digits,
      Out indices,
      Out values);

  /** Takes planes of digits to rows of bytes, group after group. */
  void pack(Planes planes, Radix radix, In digits, Out packed);

  void unpack(Planes planes, Radix radix, In packed, Out digits);

  /** Gives planes of shorts: the lattice points, and the decoded integers. */
  void decode(Planes planes, VoronoiCode code, In digits, In indices, Out points, Out values);

  /** Puts decoded rows into the panels, from the given row on. */
  void arrange(Planes planes, In points, In indices, In values, Panels panels, int firstRow);
}
