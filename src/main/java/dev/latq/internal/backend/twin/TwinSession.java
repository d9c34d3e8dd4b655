package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Panels;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.backend.RowStages;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.SumStages;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.batch.Part;
import dev.latq.internal.matrix.RowFormat;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Runs each stage on both and compares what it wrote. Panels and operands have a layout of their
 * own on each side, so a fault in those shows in the product.
 */
final class TwinSession implements Session {
  private final Session java;
  private final Session device;
  private final Map<String, Long> compared;
  private String stage = "";

  private record Both(Panels java, Panels device) implements Panels {
    @Override
    public RowFormat rowFormat() {
      return device.rowFormat();
    }

    @Override
    public int rows() {
      return device.rows();
    }

    @Override
    public long bytes() {
      return device.bytes();
    }

    @Override
    public void close() {
      device.close();
    }
  }

  TwinSession(Session java, Session device, Map<String, Long> compared) {
    this.java = java;
    this.device = device;
    this.compared = compared;
  }

  void both(String name, Consumer<Session> call) {
    stage = name;
    call.accept(java);
    call.accept(device);
  }

  @SuppressWarnings("ReferenceEquality")
  Panels of(Session side, Panels panels) {
    return side == java ? ((Both) panels).java : ((Both) panels).device;
  }

  Panels allocate(RowFormat rowFormat, int rows, int[] gains) {
    return new Both(
        java.products().allocate(rowFormat, rows, gains),
        device.products().allocate(rowFormat, rows, gains));
  }

  /** Names the stage that the next comparisons belong to. */
  void enter(String name) {
    stage = name;
  }

  /** Compares the first {@code length} values of each line; the rest is padding. */
  void compare(Out buffer, int size, int lines, int length, int pitch) {
    int bytes = size * ((lines - 1) * pitch + length);
    ByteBuffer expected = java.read((Buffer) buffer, bytes);
    ByteBuffer found = device.read((Buffer) buffer, bytes);
    for (int line = 0; line < lines; line++) {
      int start = size * line * pitch;
      int differs =
          expected.slice(start, size * length).mismatch(found.slice(start, size * length));
      if (differs >= 0) {
        int at = start + differs / size * size;
        throw new DeviceException(
            "stage %s differs from Java in %s, line %s, value %s: expected 0x%s, found 0x%s"
                .formatted(
                    stage,
                    buffer,
                    line,
                    differs / size,
                    hex(expected, at, size),
                    hex(found, at, size)));
      }
    }
    compared.merge(stage, (long) lines * length, Long::sum);
  }

  private static String hex(ByteBuffer bytes, int at, int size) {
    long value = 0;
    for (int i = size - 1; i >= 0; i--) {
      value = value << 8 | (bytes.get(at + i) & 0xff);
    }
    return Long.toHexString(value);
  }

  void compare(Out buffer, int size, int lines, int length) {
    compare(buffer, size, lines, length, length);
  }

  void compare(Out buffer, int size, Planes planes) {
    compare(buffer, size, planes.depth(), planes.count(), planes.stride());
  }

  @Override
  public void write(Out buffer, int bytes, Consumer<ByteBuffer> writer) {
    java.write(buffer, bytes, writer);
    device.write(buffer, bytes, into -> into.put(java.read((Buffer) buffer, bytes)));
  }

  @Override
  public List<ByteBuffer> read(List<Part> parts) {
    return device.read(parts);
  }

  @Override
  public RowStages rows() {
    return new TwinRowStages(this);
  }

  @Override
  public SumStages sums() {
    return new TwinSumStages(this);
  }

  @Override
  public FeedbackStages feedback() {
    return new TwinFeedbackStages(this);
  }

  @Override
  public VoronoiStages voronoi() {
    return new TwinVoronoiStages(this);
  }

  @Override
  public TrellisStages trellis() {
    return new TwinTrellisStages(this);
  }

  @Override
  public ProductStages products() {
    return new TwinProductStages(this);
  }

  @Override
  public void close() {
    device.close();
  }
}
