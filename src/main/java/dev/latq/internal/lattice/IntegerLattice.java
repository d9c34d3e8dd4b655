package dev.latq.internal.lattice;

import dev.latq.Lattice;

/**
 * A lattice scaled to lie in the integers. A new one needs a subclass, a line in {@link #of} and a
 * kernel file of its name in {@code opencl-kernels/lattices}.
 */
public abstract class IntegerLattice {
  private final int[][] basis;
  private final int period;
  private final double secondMoment;

  /**
   * @param basis a vector per row; vector i starts at coordinate i, with a power of two
   * @param period the lattice holds every integer vector times this
   * @param secondMoment the normalised second moment
   */
  IntegerLattice(int[][] basis, int period, double secondMoment) {
    this.basis = basis;
    this.period = period;
    this.secondMoment = secondMoment;
  }

  public static IntegerLattice of(Lattice lattice) {
    throw new UnsupportedOperationException();
  }

  public final int dimension() {
    return basis.length;
  }

  public final int period() {
    return period;
  }
}
