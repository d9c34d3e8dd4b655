package dev.latq.internal.codec.coding;

import dev.latq.Estimator;
import dev.latq.internal.backend.Factors;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Role;
import dev.latq.internal.backend.Stages;
import dev.latq.internal.lattice.Radix;
import dev.latq.internal.matrix.CodedRows;
import dev.latq.internal.matrix.Coding;
import dev.latq.internal.matrix.MatrixHeader;
import dev.latq.internal.matrix.Rotation;

/** Takes the coded rows of one matrix back to integers or to floats. */
public final class Decoder {
  private final Coding coding;
  private final Rotation rotation;
  private final int[] gains;
  private final double step;

  public Decoder(MatrixHeader header, Estimator estimator) {
    coding = header.coding();
    rotation = new Rotation(coding.columns(), coding.seed());
    gains = header.columnScales().inverseGains(coding.columns());
    int shifted = Rotation.inverseShift(coding) + Rotation.restoreShift(coding.columns());
    step =
        Math.scalb(header.steps().of(estimator) * header.columnScales().inverseFactor(), -shifted);
  }

  /** Leaves the rows' indices, points and values on the device. */
  public static Planes toIntegers(Stages stages, Coding coding, CodedRows rows) {
    Planes planes = Planes.of(coding, rows.rows());
    stages.write(Role.PACKED_INDICES, rows.indices().length, into -> into.put(rows.indices()));
    stages.write(Role.PACKED_DIGITS, rows.digits().length, into -> into.put(rows.digits()));
    stages.unpack(planes.indices(), coding.code().indexRadix(), Role.PACKED_INDICES, Role.INDICES);
    stages.unpack(planes, Radix.of(coding.code().q()), Role.PACKED_DIGITS, Role.DIGITS);
    stages.decode(planes, coding.code());
    return planes;
  }

  public static void writeFactors(Stages stages, Role role, CodedRows rows, double step) {
    stages.write(role, Factors.bytes(rows.rows()), into -> Factors.write(rows, step, into));
  }

  public float[] toFloats(Stages stages, CodedRows rows) {
    writeFactors(stages, Role.FACTORS, rows, step);
    Planes planes = toIntegers(stages, coding, rows);
    stages.unrotate(planes, rotation, coding.kept(), Rotation.inverseShift(coding));
    stages.restore(rows.rows(), coding.columns(), gains);
    float[] floats = new float[rows.rows() * coding.columns()];
    stages.read(Role.FLOATS, 4 * floats.length).asFloatBuffer().get(floats);
    return floats;
  }
}
