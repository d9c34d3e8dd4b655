package dev.latq.internal.voronoi;

import dev.latq.internal.code.Tuning;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.util.List;

/**
 * The tuning of a Voronoi code.
 *
 * @param firstFit take the smallest multiplier without overload, not the one with the least error
 */
public record Search(VoronoiCode code, double unit, double gain, double error, boolean firstFit)
    implements Tuning {
  /** Errors add up to at most this, so that they fit in 16-bit lanes. */
  public static final int MAX_ERROR = 32767;

  /** The largest distance whose square is at most {@link #MAX_ERROR}. */
  public static final int MAX_DISTANCE = 181;

  /** A shrinkage of this much takes a block to the origin. */
  public static final int FULL_SHRINK = 4096;

  @Override
  public int inputBits() {
    return code.fitsBytes() ? 7 : 3;
  }

  /**
   * Fraction bits of a block in lattice units. Eight coordinates of a cell must add up within 16
   * bits, and a {@link #reciprocal} must be below 1.
   */
  public int fractionBits() {
    int forSums = 12 - (32 - Integer.numberOfLeadingZeros(code.q() - 1));
    int forReciprocal = inputBits() + 31 - Integer.numberOfLeadingZeros(code.magnitude(0) - 1);
    return Math.min(VoronoiCode.CENTRE_BITS, Math.min(forSums, forReciprocal));
  }

  /** Takes the input to lattice units under a multiplier; 15 fraction bits. */
  public int reciprocal(int index) {
    int one = 1 << (15 + fractionBits() - inputBits());
    return IntegerLattice.round(one, code.magnitude(index))
        * Integer.signum(code.multiplier(index));
  }

  /**
   * Where a coordinate is clamped: just under the code's limit, and in any case well outside the
   * cell, so that clamping hides no overload.
   */
  public int bound(int index) {
    int period = code.geometry().period();
    int forLimit = 2 * (code.limit() / code.magnitude(index)) - 1;
    return Math.min(forLimit, period * (code.q() + 4)) << (fractionBits() - 1);
  }

  /** The farthest that a codeword may be from the centre, in one coordinate, to keep the limit. */
  public int peak(int index) {
    int scaledLimit = ((2 * code.limit() + 1) << (fractionBits() - 1)) - 1;
    return Math.min(Short.MAX_VALUE, scaledLimit / code.magnitude(index));
  }

  /** How often a block is tried under any but the largest multiplier. More would gain nothing. */
  public int attempts() {
    return firstFit ? 1 : code.q() < 8 ? 4 : 2;
  }

  /** Brings a typical distance to about 8, which leaves room both for precision and overloads. */
  public int distanceShift() {
    double typical = Math.sqrt(error) * unit * (1 << (inputBits() - 1));
    return Math.max(0, Math.getExponent(typical / 5.6));
  }

  /** The first step by which an overloaded block shrinks: about half a lattice spacing. */
  public int shrinkStep() {
    return FULL_SHRINK / 2 / code.q();
  }

  /** The same search about another centre, rounded to the bits that the encoder works with. */
  public Search withCentre(List<Integer> centre) {
    int step = 1 << (VoronoiCode.CENTRE_BITS - fractionBits());
    return withCode(
        code.multipliers(),
        centre.stream().map(z -> step * IntegerLattice.round(z, step)).toList(),
        code.limit());
  }

  public Search withCode(List<Integer> multipliers, List<Integer> centre, int limit) {
    VoronoiCode changed =
        new VoronoiCode(code.lattice(), code.q(), code.groupBlocks(), multipliers, centre, limit);
    return new Search(changed, unit, gain, error, firstFit);
  }

  public Search withUnit(double unit) {
    return new Search(code, unit, gain, error, firstFit);
  }
}
