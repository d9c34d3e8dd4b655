package dev.latq.internal.backend.opencl;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.FloatRows;
import dev.latq.internal.backend.driver.Context;
import dev.latq.internal.backend.driver.DeviceBuffer;
import dev.latq.internal.backend.driver.Program;
import dev.latq.internal.matrix.Rotation;
import java.util.List;

/** Launches rotate_parts.cl. */
record RotationParts(OpenClSession session) {
  static final Program PROGRAM = new Program(Program.ROWS + "rotate_parts", "", false);

  /** As in rotate.cl. */
  static final int PARTS = 16;

  /** More vectors are teams enough by themselves. */
  private static final int MOST_VECTORS = 8;

  /** A shorter transform takes one team less time than the further launches would. */
  private static final int LEAST_SIZE = 1024;

  /** A part must fit the tile of rotate.cl. */
  private static final int LARGEST_SIZE = PARTS * 4096;

  /** Each team works in a row of its own, and all of those are one buffer. */
  private static final int MOST_WORK_INTS = 1 << 22;

  private static final Buffer STATISTICS = new Buffer("statistics of the vectors");
  private static final List<Buffer> PASSES =
      List.of(new Buffer("even pass"), new Buffer("odd pass"));

  static boolean suit(Context context, FloatRows shape, Rotation rotation) {
    return !context.form.wide()
        && shape.rows() <= MOST_VECTORS
        && rotation.size >= LEAST_SIZE
        && rotation.size <= LARGEST_SIZE
        && shape.rows() * PARTS * shape.columns() <= MOST_WORK_INTS;
  }

  /**
   * Gives the rotated vectors, their length and their statistics.
   *
   * @param input the floats, their type and the gains
   */
  Object[] rotate(FloatRows shape, Object[] input, Rotation rotation) {
    int teams = shape.rows() * PARTS;
    int bytes = 4 * shape.rows() * FloatRows.pitch(shape.columns());
    Object[] tables = session.parameters(rotation);
    DeviceBuffer statistics = session.scratch.out(STATISTICS, 16 * shape.rows());
    DeviceBuffer rotated = session.scratch.out(PASSES.get(0), bytes);
    session
        .queue
        .kernel(PROGRAM, "firstPass")
        .overTeams(teams, input, session.work(teams, shape.columns()), tables, statistics, rotated);
    for (int pass = 1; pass < rotation.passes(); pass++) {
      DeviceBuffer next = session.scratch.out(PASSES.get(pass % 2), bytes);
      session.queue.kernel(PROGRAM, "laterPass").overTeams(teams, rotated, tables, pass, next);
      rotated = next;
    }
    return new Object[] {rotated, shape.columns(), statistics};
  }
}
