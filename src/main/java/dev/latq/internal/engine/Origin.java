package dev.latq.internal.engine;

import dev.latq.internal.matrix.CodedMatrix;
import java.util.function.Consumer;

/** Where a loaded matrix can be read again, should its device fail. */
public interface Origin {
  /** Lends the matrix for the length of the call. */
  void lend(Consumer<CodedMatrix> reader);
}
