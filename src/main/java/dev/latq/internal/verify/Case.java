package dev.latq.internal.verify;

import dev.latq.internal.codec.Codec;
import java.util.function.Consumer;

/**
 * One job of the suite. Its codec runs on a twin, which fails at the first difference.
 *
 * @param core whether it belongs to the few that between them launch every kernel
 */
public record Case(String name, boolean core, Consumer<Codec> job) {
  @Override
  public String toString() {
    return name;
  }
}
