package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Copies;
import dev.latq.internal.backend.FeedbackStages;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.ProductStages;
import dev.latq.internal.backend.RowStages;
import dev.latq.internal.backend.Session;
import dev.latq.internal.backend.SumStages;
import dev.latq.internal.backend.TrellisStages;
import dev.latq.internal.backend.VoronoiStages;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;
import dev.latq.internal.batch.Part;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** One thread's queue and buffers on an OpenCL device. */
final class OpenClSession implements Session {
  private static final int WIDE_TEAMS_PER_UNIT = 8;
  private static final Buffer WORK = new Buffer("rows in a kernel");
  private static final Buffer SPARE = new Buffer("rows in a shuffle");

  final OpenClBackend backend;
  final Queue queue;
  final Scratch scratch;
  private final VoronoiKernels voronoi;

  OpenClSession(OpenClBackend backend) {
    this.backend = backend;
    queue = new Queue(backend.context);
    scratch = new Scratch(backend.context, queue);
    voronoi = new VoronoiKernels(this);
  }

  @Override
  public void write(Out buffer, int bytes, Consumer<ByteBuffer> writer) {
    scratch.write(buffer, bytes, writer);
  }

  @Override
  public void write(Out buffer, int bytes, Consumer<ByteBuffer> writer, Copies copies) {
    if (!copies.has(backend) && backend.keptBytes.get() + bytes > backend.context.spareBytes) {
      write(buffer, bytes, writer);
      return;
    }
    scratch.borrow(
        buffer,
        copies.on(backend, DeviceBuffer.class, () -> keep(buffer, bytes, writer), this::forget));
  }

  private DeviceBuffer keep(Out through, int bytes, Consumer<ByteBuffer> writer) {
    DeviceBuffer copy = backend.hold(DeviceBuffer.resident(backend.context, bytes));
    backend.keptBytes.addAndGet(bytes);
    try {
      scratch.fill(through, copy, writer);
    } catch (RuntimeException e) {
      forget(copy);
      throw e;
    }
    return copy;
  }

  private void forget(DeviceBuffer copy) {
    backend.keptBytes.addAndGet(-copy.bytes);
    backend.release(copy);
  }

  @Override
  public List<ByteBuffer> read(List<Part> parts) {
    List<ByteBuffer> contents = new ArrayList<>(parts.size());
    for (Part part : parts) {
      contents.add(scratch.request(part.buffer(), part.bytes()));
    }
    queue.finish();
    return contents;
  }

  @Override
  public RowStages rows() {
    return new RowKernels(this);
  }

  @Override
  public SumStages sums() {
    return new SumKernels(this);
  }

  @Override
  public FeedbackStages feedback() {
    return new FeedbackKernels(this);
  }

  @Override
  public VoronoiStages voronoi() {
    return voronoi;
  }

  @Override
  public TrellisStages trellis() {
    return new TrellisKernels(this);
  }

  @Override
  public ProductStages products() {
    return new ProductKernels(this);
  }

  /** A GPU wants a team per row. On a CPU a team takes several, to reuse the row it works in. */
  int teams(int rows) {
    return backend.context.form.wide()
        ? Math.min(rows, WIDE_TEAMS_PER_UNIT * backend.context.computeUnits)
        : rows;
  }

  /** Rows of ints that live only as long as a launch. */
  DeviceBuffer work(int rows, int columns) {
    return scratch.out(WORK, 4 * rows * FloatRows.pitch(columns));
  }

  Object[] rotating(int rows, Rotation rotation) {
    return rotating(work(rows, rotation.columns), rotation);
  }

  /** The rows, the spare rows that a shuffle needs, and the rotation's parameters. */
  Object[] rotating(DeviceBuffer work, Rotation rotation) {
    return new Object[] {
      work, rotation.shuffled() ? scratch.out(SPARE, work.bytes) : work, parameters(rotation)
    };
  }

  Object[] parameters(Rotation rotation) {
    return new Object[] {
      scratch.table(rotation.signs),
      scratch.table(rotation.shuffle),
      rotation.columns,
      rotation.size,
      rotation.norm()
    };
  }

  @Override
  public void close() {
    scratch.close();
    queue.close();
  }
}
