package dev.latq.internal.codec.device;

import dev.latq.internal.code.Code;
import dev.latq.internal.code.Tuning;
import org.jspecify.annotations.Nullable;

/** The check that goes before each kind of work. */
public interface Checks {
  SelfCheck encoding(Tuning tuning, boolean feedback);

  SelfCheck decoding(Code code);

  /** With floats, or with a second coded operand if there is one. */
  SelfCheck product(Code code, @Nullable Code other);

  /** For rows that are read back from a loaded matrix. */
  SelfCheck picking(Code code);

  SelfCheck lookup();
}
