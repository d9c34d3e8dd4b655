package dev.latq.internal.model.layerwise;

import static dev.latq.internal.device.ElementType.FLOAT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.List;
import java.util.function.IntFunction;

/**
 * Floats for each token of some batches. They lie on the host, so that a step which a device fails
 * can be taken again on another.
 */
public final class TokenRows {
  private final List<ByteBuffer> batches;

  private TokenRows(List<Batch> of, int columns, IntFunction<ByteBuffer> allocate) {
    batches = of.stream().map(batch -> allocate.apply(FLOAT.bytes(batch.size(), columns))).toList();
  }

  /** For a whole job. Outside the heap, which would grow by a multiple of them. */
  public static TokenRows lasting(List<Batch> batches, int columns) {
    return new TokenRows(batches, columns, ByteBuffer::allocateDirect);
  }

  /** For a few tokens. */
  public static TokenRows brief(List<Batch> batches, int columns) {
    return new TokenRows(batches, columns, ByteBuffer::allocate);
  }

  /** Views of all bytes, batch by batch. */
  public List<ByteBuffer> bytes() {
    return batches.stream().map(ByteBuffer::duplicate).toList();
  }

  public FloatBuffer floats(int batch) {
    return batches.get(batch).duplicate().order(ByteOrder.LITTLE_ENDIAN).asFloatBuffer();
  }

  /** Fills a dense tensor with a batch's first floats. */
  public void upload(int batch, Stream stream, DeviceTensor to) {
    stream.write(to, into -> into.put(batches.get(batch).slice(0, to.spanBytes())));
  }

  /** Waits for a dense tensor, and keeps it as a batch's first floats. */
  public void download(int batch, Stream stream, DeviceTensor from) {
    batches.get(batch).put(0, stream.read(from), 0, from.spanBytes());
  }
}
