package dev.latq.internal.device;

import java.util.ArrayList;
import java.util.List;

/**
 * Lends tensors with any content until it is closed. Closing does not wait: operations run in
 * order, so a later one may take the same memory.
 */
public final class Scratch implements AutoCloseable {
  private final ScratchPool pool;
  private final List<Memory> taken = new ArrayList<>();

  public Scratch(ScratchPool pool) {
    this.pool = pool;
  }

  public DeviceTensor take(ElementType type, int rows, int columns) {
    Memory memory = pool.take(type.bytes(rows, columns));
    taken.add(memory);
    return DeviceTensor.over(memory, type, rows, columns);
  }

  /** The same, with rows that are {@code pitch} apart. */
  public DeviceTensor take(ElementType type, int rows, int columns, int pitch) {
    return take(type, rows, pitch).columns(0, columns);
  }

  @Override
  public void close() {
    taken.forEach(pool::giveBack);
    taken.clear();
  }
}
