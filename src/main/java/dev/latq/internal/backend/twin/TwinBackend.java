package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.reference.ReferenceBackend;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;

/** Wraps a device so that its first difference from Java is a failure. It stays its owner's. */
public final class TwinBackend implements Backend {
  private final Backend device;
  private final Map<String, Long> compared = new ConcurrentHashMap<>();

  public TwinBackend(Backend device) {
    if (device instanceof ReferenceBackend) {
      throw new IllegalArgumentException("the Java path cannot be verified against itself");
    }
    this.device = device;
  }

  /** How many values each stage has been compared on. */
  public Map<String, Long> compared() {
    return new TreeMap<>(compared);
  }

  @Override
  public String name() {
    return device.name();
  }

  @Override
  public long maxBufferBytes() {
    return device.maxBufferBytes();
  }

  @Override
  public Session open() {
    return new TwinSession(new ReferenceBackend().open(), device.open(), compared);
  }

  @Override
  public void close() {}
}
