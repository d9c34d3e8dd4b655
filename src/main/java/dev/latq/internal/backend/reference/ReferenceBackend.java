package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Session;

/** The Java path at its plainest: the specification, which every other is compared with. */
public final class ReferenceBackend implements Backend {
  @Override
  public String name() {
    return "cpu (Java reference)";
  }

  @Override
  public long maxBufferBytes() {
    return 1 << 28;
  }

  @Override
  public Session open() {
    return new JavaSession();
  }

  @Override
  public void close() {}
}
