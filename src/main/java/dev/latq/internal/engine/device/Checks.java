package dev.latq.internal.engine.device;

import dev.latq.internal.code.Code;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.matrix.FloatType;
import dev.latq.internal.matrix.RowFormat;
import org.jspecify.annotations.Nullable;

/** The check that goes before each kind of work on a matrix of some coding and rows. */
public interface Checks {
  SelfCheck encoding(
      RowFormat rowFormat, int rows, Tuning tuning, FloatType type, boolean feedback);

  SelfCheck decoding(RowFormat rowFormat, int rows);

  /** With floats, or with a second coded operand if there is one. */
  SelfCheck product(RowFormat rowFormat, int rows, @Nullable Code other);

  SelfCheck picking(RowFormat rowFormat, int rows);

  SelfCheck lookup();
}
