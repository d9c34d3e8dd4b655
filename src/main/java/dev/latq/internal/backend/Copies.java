package dev.latq.internal.backend;

import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** The copies that devices keep of one thing that never changes, until this is closed. */
public final class Copies implements AutoCloseable {
  private final IdentityHashMap<Backend, Object> copies = new IdentityHashMap<>(2);
  private final List<Runnable> releases = new ArrayList<>();

  public synchronized boolean has(Backend device) {
    return copies.containsKey(device);
  }

  /** The device's copy, which is made if it has none. */
  public synchronized <T> T on(
      Backend device, Class<T> type, Supplier<T> make, Consumer<T> release) {
    if (!has(device)) {
      T copy = make.get();
      copies.put(device, copy);
      releases.add(() -> release.accept(copy));
    }
    return type.cast(Objects.requireNonNull(copies.get(device)));
  }

  @Override
  public synchronized void close() {
    releases.forEach(Runnable::run);
    releases.clear();
    copies.clear();
  }
}
