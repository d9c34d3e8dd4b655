package dev.latq.internal.verify;

import dev.latq.internal.engine.MatrixEngine;
import java.util.function.Consumer;

/**
 * One job of the suite. Its engine runs on a twin, which fails at the first difference.
 *
 * @param core whether it belongs to the few that between them launch every kernel
 */
public record Case(String name, boolean core, Consumer<MatrixEngine> job) {
  @Override
  public String toString() {
    return name;
  }
}
