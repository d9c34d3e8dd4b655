package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntSupplier;

/** One thread's buffers on a device: scratch that only grows, and copies of constant tables. */
public final class Scratch {
  /** Enough for the rotations of many models, and for the rows that are read from them. */
  private static final long TABLE_BYTES = 32 << 20;

  private static final int TABLES = 256;

  /** No launch has more tables than this, so those of the one being prepared are never dropped. */
  private static final int TABLES_IN_USE = 8;

  private final Context context;
  private final Queue queue;
  private final Map<Object, Slot> slots = new HashMap<>();
  private final Map<Object, DeviceBuffer> tables = new LinkedHashMap<>(16, 0.75f, true);
  private long tableBytes;

  public Scratch(Context context, Queue queue) {
    this.context = context;
    this.queue = queue;
  }

  private Slot slot(Object name) {
    Slot slot = slots.get(name);
    if (slot == null) {
      slot = new Slot(context, queue);
      slots.put(name, slot);
    }
    return slot;
  }

  /** A buffer that an earlier stage wrote. */
  public DeviceBuffer in(In name) {
    return slot(name).in();
  }

  public DeviceBuffer out(Out name, int bytes) {
    return slot(name).out(bytes);
  }

  public void write(Out name, int bytes, Consumer<ByteBuffer> writer) {
    Slot slot = slot(name);
    slot.write(slot.out(bytes), bytes, writer);
  }

  /** Fills another's buffer through this name's pinned memory. */
  public void fill(Out name, DeviceBuffer buffer, Consumer<ByteBuffer> writer) {
    slot(name).write(buffer, buffer.bytes, writer);
  }

  /** Lets the name stand for another's buffer, until it is written again. */
  public void borrow(Out name, DeviceBuffer buffer) {
    slot(name).borrow(buffer);
  }

  /** The start of a buffer, which is filled after the next {@link Queue#finish}. */
  public ByteBuffer request(In name, int bytes) {
    return slot(name).request(bytes);
  }

  public DeviceBuffer table(int[] values) {
    return table(values, 4 * values.length, into -> into.asIntBuffer().put(values));
  }

  public DeviceBuffer table(byte[] values) {
    return table(values, values.length, into -> into.put(values));
  }

  /** The copy of a table that never changes under its key. */
  public DeviceBuffer table(Object key, int bytes, Consumer<ByteBuffer> writer) {
    return table(key, () -> bytes, writer);
  }

  /** The same, where even the size takes time to find. */
  public DeviceBuffer table(Object key, IntSupplier size, Consumer<ByteBuffer> writer) {
    DeviceBuffer table = tables.get(key);
    if (table != null) {
      return table;
    }
    int bytes = size.getAsInt();
    Iterator<DeviceBuffer> oldest = tables.values().iterator();
    while (tables.size() > (tableBytes > TABLE_BYTES ? TABLES_IN_USE : TABLES)) {
      DeviceBuffer dropped = oldest.next();
      oldest.remove();
      tableBytes -= dropped.bytes;
      dropped.release();
    }
    table = queue.constant(bytes, writer);
    tables.put(key, table);
    tableBytes += bytes;
    return table;
  }

  public void close() {
    queue.drain();
    slots.values().forEach(Slot::release);
    tables.values().forEach(DeviceBuffer::release);
  }
}
