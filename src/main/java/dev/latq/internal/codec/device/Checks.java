package dev.latq.internal.codec.device;

import dev.latq.internal.code.Code;
import dev.latq.internal.code.Tuning;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.FloatType;
import org.jspecify.annotations.Nullable;

/** The check that goes before each kind of work on a matrix of some coding and rows. */
public interface Checks {
  SelfCheck encoding(Coding coding, int rows, Tuning tuning, FloatType type, boolean feedback);

  SelfCheck decoding(Coding coding, int rows);

  /** With floats, or with a second coded operand if there is one. */
  SelfCheck product(Coding coding, int rows, @Nullable Code other);

  SelfCheck picking(Coding coding, int rows);

  SelfCheck lookup();
}
