package dev.latq.internal.engine.codes;

import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Session;
import dev.latq.internal.code.Code;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.engine.calibration.Feedback;
import dev.latq.internal.lattice.VoronoiCode;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.RowFormat;
import dev.latq.internal.trellis.TrellisCode;
import org.jspecify.annotations.Nullable;

/** The steps that differ from code to code. The rest of the engine does not know which it has. */
public interface Coder {
  static Coder of(Code code) {
    return code instanceof TrellisCode trellis
        ? new TrellisCoder(trellis)
        : new VoronoiCoder((VoronoiCode) code);
  }

  /**
   * Codes whole bands of rotated rows, which lie in {@link Planes#of} them, into the bytes of a
   * file.
   *
   * @param sums gets what {@link SumStages#correlate} finds between the input and its code
   */
  void encode(
      Session session,
      RowFormat rowFormat,
      Tuning tuning,
      int rows,
      @Nullable Feedback feedback,
      In rotated,
      Out digits,
      Out indices,
      Out sums);

  /** Decodes {@code count} of these rows, which are whole bands, into {@link Planes#of} them. */
  void decode(
      Session session, RowFormat rowFormat, CodedRows rows, int first, int count, Out values);

  /** Puts whole bands into panels, from the given row on. */
  void load(Session session, CodedRows rows, Panels panels, int firstRow);

  /** Equal for codes that run the same kernels. */
  String kernels();

  /** Settings good enough to code samples with, for a code that came from a file. */
  Tuning guessTuning();

  /** Runs the search on what no rotation would give it: exact ties, and the ends of 16 bits. */
  void searchTies(Session session, Tuning tuning, int count);
}
