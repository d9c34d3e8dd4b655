package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Out;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.RowStages;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.backend.driver.Queue;
import dev.latq.internal.backend.driver.Scratch;
import dev.latq.internal.matrix.Rotation;

/** Launches encode_rows.cl and decode_rows.cl. */
final class RowKernels implements RowStages {
  static final Program ENCODE = new Program(Program.ROWS + "encode_rows", "", false);
  static final Program DECODE = new Program(Program.ROWS + "decode_rows", "", false);

  private final OpenClSession session;
  private final Queue queue;
  private final Scratch scratch;

  RowKernels(OpenClSession session) {
    this.session = session;
    queue = session.queue;
    scratch = session.scratch;
  }

  @Override
  public void normaliseAndRotate(
      FloatRows shape,
      In floats,
      int[] gains,
      Rotation rotation,
      Planes planes,
      int kept,
      int gain,
      Out statistics,
      Out rotated) {
    int teams = session.teams(shape.rows());
    queue
        .kernel(ENCODE, "normaliseAndRotate")
        .overTeams(
            teams,
            scratch.in(floats),
            shape.type().id,
            scratch.table(gains),
            scratch.out(statistics, 16 * shape.rows()),
            session.rotating(teams, rotation),
            planes,
            kept,
            gain,
            scratch.out(rotated, 2 * planes.size()));
  }

  @Override
  public void unrotate(
      Planes planes, In values, Rotation rotation, int kept, int shift, Out unrotated) {
    queue
        .kernel(DECODE, "unrotateRows")
        .overTeams(
            planes.rows(),
            scratch.in(values),
            planes,
            kept,
            shift,
            session.rotating(
                scratch.out(unrotated, 4 * planes.rows() * FloatRows.pitch(rotation.columns)),
                rotation));
  }

  @Override
  public void restore(
      int rows, int columns, Buffer unrotated, int[] gains, In factors, Out floats) {
    queue
        .kernel(DECODE, "restore")
        .overTeams(
            rows,
            scratch.in(unrotated),
            rows,
            columns,
            Rotation.restoreShift(columns),
            scratch.table(gains),
            scratch.in(factors),
            scratch.out(floats, 4 * rows * columns));
  }
}
