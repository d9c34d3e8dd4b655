package dev.latq.internal.backend.fast;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.backend.reference.JavaSession;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/** The device {@code cpu}. */
public final class FastBackend implements Backend {
  /** Weak, so that a matrix that is dropped unclosed is still collected. */
  private final Set<NativeInts> allocated = Collections.newSetFromMap(new WeakHashMap<>());

  @Override
  public String name() {
    return "cpu (Java)";
  }

  @Override
  public long maxBufferBytes() {
    return 1 << 28;
  }

  @Override
  public Session open() {
    return new FastSession();
  }

  private final class FastSession extends JavaSession {
    private final ProductStages products = new FastProductStages(memory, FastBackend.this);
    private final VoronoiStages voronoi = new FastVoronoiStages(memory);

    @Override
    public ProductStages products() {
      return products;
    }

    @Override
    public VoronoiStages voronoi() {
      return voronoi;
    }
  }

  /** Memory that is freed with this device at the latest. */
  synchronized NativeInts allocate(int count) {
    NativeInts ints = new NativeInts(count);
    allocated.add(ints);
    return ints;
  }

  @Override
  public synchronized void close() {
    allocated.forEach(NativeInts::free);
    allocated.clear();
  }
}
