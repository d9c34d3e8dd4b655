package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Stages;

/** The Java path. */
public final class ReferenceBackend implements Backend {
  @Override
  public String name() {
    return "cpu (Java)";
  }

  @Override
  public long maxBufferBytes() {
    return 1 << 28;
  }

  @Override
  public Stages open() {
    return new ReferenceStages();
  }

  @Override
  public void close() {}
}
