package dev.latq.internal.rows;

import dev.latq.Estimator;
import dev.latq.internal.device.Commands;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;
import dev.latq.internal.matrix.RowFormat;

/** The way from one matrix's decoded integers back to floats. */
public final class Restorer {
  public final Rotation rotation;

  /** They undo the column scales. */
  public final int[] gains;

  /** What the rows' {@link Factors} must be written with. */
  public final double unit;

  private final RowFormat rowFormat;

  public Restorer(MatrixHeader header, Estimator estimator) {
    rowFormat = header.rowFormat();
    rotation = Rotation.of(rowFormat.columns(), rowFormat.seed());
    gains = header.columnScales().inverseGains(rowFormat.columns());
    int shifted = Rotation.inverseShift(rowFormat) + Rotation.restoreShift(rowFormat.columns());
    unit =
        Math.scalb(header.steps().of(estimator) * header.columnScales().inverseFactor(), -shifted);
  }

  /**
   * Queues the way from planes of shorts to rows of floats.
   *
   * @param gainsThere the {@link #gains}, on the device
   */
  public void restore(
      Commands commands,
      Planes planes,
      DeviceTensor values,
      DeviceTensor gainsThere,
      DeviceTensor factors,
      DeviceTensor floats) {
    int columns = rowFormat.columns();
    floats.require(ElementType.FLOAT, planes.rows(), columns);
    try (Scratch scratch = commands.scratch()) {
      DeviceTensor unrotated =
          scratch.take(ElementType.INT, planes.rows(), columns, FloatRows.pitch(columns));
      commands.add(
          new Unrotate(
              planes,
              values,
              rotation,
              rowFormat.kept(),
              Rotation.inverseShift(rowFormat),
              unrotated));
      commands.add(new Restore(unrotated, gainsThere, factors, floats));
    }
  }
}
