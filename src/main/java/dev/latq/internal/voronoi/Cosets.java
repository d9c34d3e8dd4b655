package dev.latq.internal.voronoi;

import dev.latq.internal.code.Lanes;
import java.util.Arrays;

/** Between lattice points and their digits, for blocks in lanes. */
public final class Cosets {
  private Cosets() {}

  /** Replaces digits by the point of their coset that is nearest to the centre. */
  public static void toPoints(VoronoiCode code, int[][] y) {
    code.geometry().toPoint(y);
    int[] every = new int[y[0].length];
    Arrays.fill(every, -1);
    int[][] scaled = new int[y.length][every.length];
    int[][] coarse = new int[y.length][every.length];
    for (int i = 0; i < y.length; i++) {
      Lanes.affine(scaled[i], y[i], 1 << VoronoiCode.CENTRE_BITS, -code.centre().get(i));
    }
    code.geometry().nearest(scaled, code.q() << VoronoiCode.CENTRE_BITS, coarse, every);
    for (int i = 0; i < y.length; i++) {
      Lanes.addMultiple(y[i], -code.q(), coarse[i]);
    }
  }

  /** Replaces points by their coefficients modulo q. */
  static void toDigits(VoronoiCode code, int[][] y) {
    code.geometry().toCoefficients(y);
    for (int[] coefficients : y) {
      int[] wraps = coefficients.clone();
      Lanes.floorDivide(wraps, code.q());
      Lanes.addMultiple(coefficients, -code.q(), wraps);
    }
  }

  /** The decoded integers of coordinate i. */
  static short[] values(VoronoiCode code, int i, int[] y, int[] multipliers) {
    int centre = code.centre().get(i);
    short[] values = new short[y.length];
    for (int k = 0; k < y.length; k++) {
      values[k] = (short) (multipliers[k] * y[k] - VoronoiCode.offset(multipliers[k], centre));
    }
    return values;
  }
}
