package dev.latq.internal.engine.rows;

import dev.latq.Estimator;
import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.In;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;
import java.nio.FloatBuffer;

/** The way from one matrix's decoded integers back to floats. */
public final class Restorer {
  private static final Buffer UNROTATED = new Buffer("unrotated");
  private static final Buffer FACTORS = new Buffer("factors");
  private static final Buffer FLOATS = new Buffer("floats");

  public final Rotation rotation;

  /** They undo the column scales. */
  public final int[] gains;

  private final RowFormat rowFormat;
  private final double step;

  public Restorer(MatrixHeader header, Estimator estimator) {
    rowFormat = header.rowFormat();
    rotation = Rotation.of(rowFormat.columns(), rowFormat.seed());
    gains = header.columnScales().inverseGains(rowFormat.columns());
    int shifted = Rotation.inverseShift(rowFormat) + Rotation.restoreShift(rowFormat.columns());
    step =
        Math.scalb(header.steps().of(estimator) * header.columnScales().inverseFactor(), -shifted);
  }

  /**
   * Gives the rows' floats, valid until the session's next call.
   *
   * @param sides the rows' means and scales
   * @param decoding queues the stages that fill {@code values}. A write after them would wait.
   */
  public FloatBuffer restore(
      Session session, CodedRows sides, Runnable decoding, Planes planes, In values) {
    Factors.write(session, sides, step, FACTORS);
    decoding.run();
    int shift = Rotation.inverseShift(rowFormat);
    session.rows().unrotate(planes, values, rotation, rowFormat.kept(), shift, UNROTATED);
    session.rows().restore(planes.rows(), rowFormat.columns(), UNROTATED, gains, FACTORS, FLOATS);
    return session.read(FLOATS, 4 * planes.rows() * rowFormat.columns()).asFloatBuffer();
  }
}
