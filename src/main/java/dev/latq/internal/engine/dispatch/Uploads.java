package dev.latq.internal.engine.dispatch;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.matrix.Chunks;
import dev.latq.internal.matrix.RowSource;
import dev.latq.internal.matrix.Run;
import dev.latq.internal.rows.FloatRows;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiFunction;

/**
 * A float matrix on its way to the devices, in chunks. Where it takes two passes, a device with
 * memory of its own keeps a chunk from the first for the second, if that takes it alone.
 */
public final class Uploads implements AutoCloseable {
  /** Chunks stay only while a device is less full than one part in this many. */
  private static final int SHARE = 4;

  public final RowSource source;
  public final Chunks chunks;

  /** The rows that the last pass takes together, each of whole chunks. */
  public final List<Run> tasks;

  private final Map<Run, DeviceTensor> kept = new ConcurrentHashMap<>();

  public Uploads(RowSource source, Chunks chunks, List<Run> tasks) {
    this.source = source;
    this.chunks = chunks;
    this.tasks = tasks;
  }

  /** Lends a chunk to work that finishes the stream, and keeps it if there is room. */
  public <T> T firstPass(Stream stream, int chunk, BiFunction<Scratch, FloatRows, T> work) {
    Device device = stream.device();
    ElementType type = FloatRows.elementType(source.type());
    int rows = chunks.size(chunk);
    if (!device.hasOwnMemory()
        || !tasks.contains(chunks.run(chunk))
        || device.usedBytes() + type.bytes(rows, source.columns()) > device.memoryBytes() / SHARE) {
      return lastPass(stream, chunks.run(chunk), work);
    }
    DeviceTensor copy = device.tensor(type, rows, source.columns());
    try (Scratch scratch = stream.scratch()) {
      stream.write(copy, into -> source.read(chunks.first(chunk), rows, into));
      T result = work.apply(scratch, new FloatRows(source.type(), copy));
      kept.put(chunks.run(chunk), copy);
      return result;
    } catch (RuntimeException | Error e) {
      copy.close();
      throw e;
    }
  }

  /** Lends whole chunks for the last time. One alone is the device's own copy, if it has one. */
  public <T> T lastPass(Stream stream, Run rows, BiFunction<Scratch, FloatRows, T> work) {
    try (DeviceTensor copy = kept.remove(rows);
        Scratch scratch = stream.scratch()) {
      return work.apply(
          scratch,
          copy != null && copy.device().equals(stream.device())
              ? new FloatRows(source.type(), copy)
              : FloatRows.upload(stream, scratch, source, rows.first(), rows.count()));
    }
  }

  public boolean isOn(Run rows, Device device) {
    DeviceTensor copy = kept.get(rows);
    return copy != null && copy.device().equals(device);
  }

  /** Refuses a row whose statistics say that it is not finite. */
  public void requireFinite(Run rows, ByteBuffer statistics) {
    for (int row = 0; row < rows.count(); row++) {
      if (statistics.getInt(16 * row) == 255) {
        throw Chunks.nonFinite(source, rows.first() + row);
      }
    }
  }

  @Override
  public void close() {
    kept.values().forEach(DeviceTensor::close);
  }
}
