package dev.latq.internal.backend;

import dev.latq.internal.trellis.Band;
import dev.latq.internal.trellis.TrellisSearch;

/** The stages between rotated integers and the stored bits of a trellis code, a band at a time. */
public interface TrellisStages {
  /**
   * Turns rows of {@link Band#width} shorts into columns: position p of row r goes to p * rows + r.
   */
  void transpose(Band band, In rotated, Out columns);

  /**
   * Finds the best path of each ring in a run of lanes, which are whole rings and whole groups.
   *
   * @param input shorts: position firstLane + p of row r is at p * pitch + r
   * @param codes columns of bytes for the whole band: the plain bits above the coded bit
   * @param values columns of shorts for the whole band
   */
  void search(
      Band band,
      TrellisSearch search,
      int firstLane,
      int lanes,
      In input,
      int pitch,
      Out codes,
      Out values);

  /** Takes those codes to the bytes of a file. */
  void pack(Band band, In codes, Out packed);

  /** Gives some rows of the band, as {@link Band#width} shorts each. */
  void decode(Band band, In packed, int first, int count, Out values);

  /** Puts a band into the panels, from the given row on, with no bit decoded. */
  void arrange(Band band, In packed, Panels panels, int firstRow);
}
