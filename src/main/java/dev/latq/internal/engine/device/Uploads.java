package dev.latq.internal.engine.device;

import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.Copies;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Session;
import dev.latq.internal.matrix.RowSource;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * A float matrix on its way to the devices, in chunks. Where it takes two passes, a device with
 * memory of its own keeps each chunk from the first for the second.
 */
public final class Uploads implements AutoCloseable {
  public final RowSource source;
  public final Chunks chunks;
  private final Map<Integer, Copies> kept = new ConcurrentHashMap<>();

  public Uploads(RowSource source, Chunks chunks) {
    this.source = source;
    this.chunks = chunks;
  }

  /** Puts a chunk into a buffer for the first of two passes. */
  public FloatRows sendAndKeep(int chunk, Session session, Out floats) {
    kept.putIfAbsent(chunk, new Copies());
    return send(chunk, session, floats);
  }

  /** Puts a chunk into a buffer, from the device's own copy if it has one. */
  public FloatRows send(int chunk, Session session, Out floats) {
    Copies copies = kept.get(chunk);
    if (copies == null) {
      return chunks.upload(source, chunk, session, floats);
    }
    FloatRows shape = new FloatRows(source.type(), chunks.size(chunk), source.columns());
    session.write(
        floats,
        shape.bytes(),
        into -> source.read(chunks.first(chunk), shape.rows(), into),
        copies);
    return shape;
  }

  public boolean isOn(int chunk, Backend device) {
    Copies copies = kept.get(chunk);
    return copies != null && copies.has(device);
  }

  /** Frees the copies of a chunk. */
  public void drop(int chunk) {
    Copies copies = kept.remove(chunk);
    if (copies != null) {
      copies.close();
    }
  }

  /** Where a stage has left the statistics of a chunk's rows. */
  public Session.Part statistics(int chunk, In buffer) {
    return new Session.Part(buffer, 16 * chunks.size(chunk));
  }

  /** Refuses a row whose statistics say that it is not finite. */
  public void requireFinite(int chunk, ByteBuffer statistics) {
    for (int row = 0; row < chunks.size(chunk); row++) {
      if (statistics.getInt(16 * row) == 255) {
        throw Chunks.nonFinite(source, chunks.first(chunk) + row);
      }
    }
  }

  @Override
  public void close() {
    kept.keySet().forEach(this::drop);
  }
}
