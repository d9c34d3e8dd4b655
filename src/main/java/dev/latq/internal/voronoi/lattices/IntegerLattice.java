package dev.latq.internal.voronoi.lattices;

import dev.latq.Lattice;
import dev.latq.internal.code.Lanes;
import java.util.Arrays;
import java.util.List;

/**
 * A lattice scaled to lie in the integers. A new one needs a subclass, a line in {@link #of} and a
 * kernel file in {@code opencl-kernels/lattices}.
 */
public abstract class IntegerLattice {
  private final String kernel;
  private final int[][] basis;
  private final int period;
  private final double secondMoment;

  /**
   * @param kernel the name of the kernel file
   * @param generators vectors that generate the lattice, together with the multiples of period
   * @param period a power of two; the lattice holds every integer vector times this
   * @param secondMoment the normalised second moment
   */
  IntegerLattice(String kernel, List<int[]> generators, int period, double secondMoment) {
    this.kernel = kernel;
    this.basis = HermiteForm.of(generators, period);
    this.period = period;
    this.secondMoment = secondMoment;
  }

  public static IntegerLattice of(Lattice lattice) {
    return switch (lattice) {
      case Z -> Integers.Z;
      case D3 -> Checkerboard.D3;
      case A3STAR -> BodyCentred.A3STAR;
      case D4 -> Checkerboard.D4;
      case E8 -> Gosset.E8;
      case LEECH -> Leech.LEECH;
      default -> throw new IllegalArgumentException(lattice + " has no blocks");
    };
  }

  /**
   * Sets y to the lattice points for which unit * y is nearest to x. Exact, with fixed ties. As in
   * the kernels, x[i][lane] is coordinate i of one of many blocks.
   *
   * @param wanted per lane; where it is 0, y may be left as it is
   */
  public abstract void nearest(int[][] x, int unit, int[][] y, int[] wanted);

  /** The same for one block. */
  public final int[] nearest(int[] x, int unit) {
    int[][] y = new int[x.length][1];
    int[][] lanes = Arrays.stream(x).mapToObj(each -> new int[] {each}).toArray(int[][]::new);
    nearest(lanes, unit, y, new int[] {-1});
    return Arrays.stream(y).mapToInt(each -> each[0]).toArray();
  }

  /**
   * Clears the mask unless x is strictly nearer to the origin than to any other point of unit *
   * lattice. An encoder writes only such points, so a decoder never meets a tie.
   */
  public void keepInside(int[][] x, int unit, int[] mask) {
    int[][] y = new int[x.length][mask.length];
    nearest(x, unit - 1, y, mask);
    for (int[] coordinate : y) {
      for (int lane = 0; lane < mask.length; lane++) {
        mask[lane] = coordinate[lane] == 0 ? mask[lane] : 0;
      }
    }
  }

  /** Replaces lattice points by their coefficients in the basis. */
  public final void toCoefficients(int[][] y) {
    for (int i = 0; i < y.length; i++) {
      Lanes.floorDivide(y[i], basis[i][i]);
      for (int j = i + 1; j < y.length; j++) {
        Lanes.addMultiple(y[j], -basis[i][j], y[i]);
      }
    }
  }

  /** Replaces coefficients by their lattice points. */
  public final void toPoint(int[][] y) {
    for (int j = y.length - 1; j >= 0; j--) {
      for (int i = j; i >= 0; i--) {
        Lanes.addMultiple(y[j], basis[i][j] - (i == j ? 1 : 0), y[i]);
      }
    }
  }

  public final int basis(int vector, int coordinate) {
    return basis[vector][coordinate];
  }

  public final String kernel() {
    return kernel;
  }

  public final int dimension() {
    return basis.length;
  }

  public final int period() {
    return period;
  }

  public final double volume() {
    double volume = 1;
    for (int i = 0; i < basis.length; i++) {
      volume *= basis[i][i];
    }
    return volume;
  }

  /** The mean squared rounding error per coordinate, in this lattice's integer units. */
  public final double variance() {
    return secondMoment * StrictMath.pow(volume(), 2.0 / dimension());
  }

  /** The integer nearest to x / step; a half goes up. */
  public static int round(int x, int step) {
    int shifted = x + (step >> 1);
    return (step & (step - 1)) == 0
        ? shifted >> Integer.numberOfTrailingZeros(step)
        : Math.floorDiv(shifted, step);
  }

  /** -1 below zero, else 1. */
  static int sign(int x) {
    return (x >> 31) | 1;
  }

  /** The vectors length * (e[0] + e[i]), for i from 1. */
  static List<int[]> pairs(int dimension, int length) {
    int[][] pairs = new int[dimension - 1][dimension];
    for (int i = 1; i < dimension; i++) {
      pairs[i - 1][0] = length;
      pairs[i - 1][i] = length;
    }
    return List.of(pairs);
  }
}
