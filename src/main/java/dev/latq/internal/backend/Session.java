package dev.latq.internal.backend;

import java.nio.ByteBuffer;
import java.util.function.Consumer;

/**
 * One thread's work on a device: its buffers, and the stages that run on them in order. A stage
 * touches the buffers in its signature and no others. Gains have 30 fraction bits. Arrays that are
 * passed in must not change afterwards: a device may keep its copy.
 */
public interface Session extends AutoCloseable {
  /** Waits for the stages so far, then lets the writer fill a buffer, little-endian. */
  void write(Out buffer, int bytes, Consumer<ByteBuffer> writer);

  /** Waits for the stages so far and gives the start of a buffer, valid until the next call. */
  ByteBuffer read(In buffer, int bytes);

  RowStages rows();

  SumStages sums();

  FeedbackStages feedback();

  VoronoiStages voronoi();

  TrellisStages trellis();

  ProductStages products();

  @Override
  void close();
}
