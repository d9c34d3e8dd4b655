package dev.latq.internal.backend.reference;

import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.backend.RowStages;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.SumStages;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.batch.Part;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Runs each stage at once, on buffers on the heap. */
public class JavaSession implements Session {
  protected final Memory memory = new Memory();

  @Override
  public void write(Out buffer, int bytes, Consumer<ByteBuffer> writer) {
    writer.accept(memory.out(buffer, bytes).slice(0, bytes).order(ByteOrder.LITTLE_ENDIAN));
  }

  @Override
  public List<ByteBuffer> read(List<Part> parts) {
    List<ByteBuffer> contents = new ArrayList<>(parts.size());
    for (Part part : parts) {
      contents.add(memory.in(part.buffer()).slice(0, part.bytes()).order(ByteOrder.LITTLE_ENDIAN));
    }
    return contents;
  }

  @Override
  public RowStages rows() {
    return new JavaRowStages(memory);
  }

  @Override
  public SumStages sums() {
    return new JavaSumStages(memory);
  }

  @Override
  public FeedbackStages feedback() {
    return new JavaFeedbackStages(memory);
  }

  @Override
  public VoronoiStages voronoi() {
    return new JavaVoronoiStages(memory);
  }

  @Override
  public TrellisStages trellis() {
    return new JavaTrellisStages(memory);
  }

  @Override
  public ProductStages products() {
    return new JavaProductStages(memory);
  }

  @Override
  public void close() {}
}
