package dev.latq.internal.backend;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;

/**
 * One thread's work on a device: its buffers, and the stages that run on them in order. A stage
 * touches the buffers in its signature and no others. Gains have 30 fraction bits. Arrays that are
 * passed in must not change afterwards: a device may keep its copy.
 */
public interface Session extends AutoCloseable {
  /** The start of a buffer. */
  record Part(In buffer, int bytes) {}

  /** Lets the writer fill a buffer, little-endian, for the stages that follow. */
  void write(Out buffer, int bytes, Consumer<ByteBuffer> writer);

  /**
   * The same for what is needed more than once. A device with memory of its own may keep it, and
   * then calls no writer again. Stages must only read it, and other sessions may ask for it only
   * after this one's next read.
   */
  default void write(Out buffer, int bytes, Consumer<ByteBuffer> writer, Copies copies) {
    write(buffer, bytes, writer);
  }

  /** Waits, once, for the stages so far. What it gives is valid until the next call. */
  List<ByteBuffer> read(List<Part> parts);

  default ByteBuffer read(In buffer, int bytes) {
    return read(List.of(new Part(buffer, bytes))).get(0);
  }

  RowStages rows();

  SumStages sums();

  FeedbackStages feedback();

  VoronoiStages voronoi();

  TrellisStages trellis();

  ProductStages products();

  @Override
  void close();
}
