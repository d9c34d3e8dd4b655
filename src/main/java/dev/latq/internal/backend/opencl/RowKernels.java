package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.matrix.Rotation;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/** Launches the stages between floats and rotated integers. */
abstract class RowKernels implements Stages {
  private static final int WIDE_TEAMS_PER_UNIT = 8;

  final OpenClBackend backend;
  final Queue queue;
  final Scratch scratch;

  RowKernels(OpenClBackend backend) {
    this.backend = backend;
    queue = new Queue(backend);
    scratch = new Scratch(backend, queue);
  }

  @Override
  public void write(Role role, int bytes, Consumer<ByteBuffer> writer) {
    queue.write(scratch.out(role, bytes), bytes, writer);
  }

  @Override
  public ByteBuffer read(Role role, int bytes) {
    return queue.read(scratch.in(role), bytes);
  }

  @Override
  public void centre(FloatRows floats) {
    DeviceBuffer statistics = scratch.out(Role.STATISTICS, 16 * floats.rows());
    queue
        .kernel(Program.ENCODE_ROWS, "centre")
        .overTeams(floats.rows(), scratch.in(Role.FLOATS), floats, statistics);
  }

  @Override
  public void sumColumns(FloatRows floats) {
    Queue.Kernel kernel = queue.kernel(Program.ENCODE_ROWS, "sumColumns");
    int vectors = kernel.lanes > 1 ? 8 : 1;
    kernel.overLanes(
        (floats.columns() + vectors - 1) / vectors,
        scratch.in(Role.FLOATS),
        floats,
        floats.rows(),
        scratch.in(Role.STATISTICS),
        scratch.out(Role.SUMS, 8 * floats.columns()),
        scratch.out(Role.CHANGES, 4 * floats.columns()));
  }

  @Override
  public void normaliseAndRotate(
      FloatRows floats, int[] gains, Rotation rotation, Planes planes, int kept, int gain) {
    int teams = teams(floats.rows());
    queue
        .kernel(Program.ENCODE_ROWS, "normaliseAndRotate")
        .overTeams(
            teams,
            scratch.in(Role.FLOATS),
            floats.type().id,
            scratch.table(gains),
            scratch.out(Role.STATISTICS, 16 * floats.rows()),
            rotating(teams, rotation),
            planes,
            kept,
            gain,
            scratch.out(Role.INPUT, 2 * planes.size()));
  }

  /** A GPU wants a team per row. On a CPU a team takes several, to reuse the row it works in. */
  int teams(int rows) {
    return backend.form.wide() ? Math.min(rows, WIDE_TEAMS_PER_UNIT * backend.computeUnits) : rows;
  }

  @Override
  public void unrotate(Planes planes, Rotation rotation, int kept, int shift) {
    queue
        .kernel(Program.DECODE_ROWS, "unrotateRows")
        .overTeams(
            planes.rows(),
            scratch.in(Role.VALUES),
            planes,
            kept,
            shift,
            rotating(planes.rows(), rotation));
  }

  @Override
  public void restore(int rows, int columns, int[] gains) {
    queue
        .kernel(Program.DECODE_ROWS, "restore")
        .overTeams(
            rows,
            scratch.in(Role.WORK),
            rows,
            columns,
            Rotation.restoreShift(columns),
            scratch.table(gains),
            scratch.in(Role.FACTORS),
            scratch.out(Role.FLOATS, 4 * rows * columns));
  }

  DeviceBuffer work(int rows, int columns) {
    return scratch.out(Role.WORK, 4 * rows * FloatRows.pitch(columns));
  }

  /** The rows, the spare rows that a shuffle needs, and the rotation's parameters. */
  Object[] rotating(int rows, Rotation rotation) {
    DeviceBuffer work = work(rows, rotation.columns);
    return new Object[] {
      work,
      rotation.shuffled() ? scratch.out("spare", work.bytes) : work,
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
