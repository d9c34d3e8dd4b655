package dev.latq.internal.backend.driver;

import dev.latq.internal.backend.Buffer;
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
  /** Enough for every layer of a large model to keep its tables between products. */
  private static final long TABLE_BYTES = 32 << 20;

  private static final int TABLES = 4096;

  /** No launch has more tables than this, so those of the one being prepared are never dropped. */
  private static final int TABLES_IN_USE = 8;

  private final Context context;
  private final Queue queue;
  private final Map<Object, DeviceBuffer> buffers = new HashMap<>();
  private final Map<Object, DeviceBuffer> tables = new LinkedHashMap<>(16, 0.75f, true);
  private long tableBytes;

  public Scratch(Context context, Queue queue) {
    this.context = context;
    this.queue = queue;
  }

  /** A buffer that an earlier stage wrote. */
  public DeviceBuffer in(In name) {
    return out((Buffer) name, 0);
  }

  public DeviceBuffer out(Out name, int bytes) {
    DeviceBuffer buffer = buffers.get(name);
    if (buffer == null || buffer.bytes < bytes) {
      if (buffer != null) {
        queue.finish();
        buffers.remove(name);
        buffer.release();
      }
      buffer = new DeviceBuffer(context, bytes);
      buffers.put(name, buffer);
    }
    return buffer;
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
      queue.finish();
      oldest.remove();
      tableBytes -= dropped.bytes;
      dropped.release();
    }
    table = new DeviceBuffer(context, bytes);
    try {
      queue.write(table, bytes, writer);
    } catch (RuntimeException e) {
      table.release();
      throw e;
    }
    tables.put(key, table);
    tableBytes += bytes;
    return table;
  }

  public void close() {
    queue.drain();
    buffers.values().forEach(DeviceBuffer::release);
    tables.values().forEach(DeviceBuffer::release);
  }
}
