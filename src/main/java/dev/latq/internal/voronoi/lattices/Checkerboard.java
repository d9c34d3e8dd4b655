package dev.latq.internal.voronoi.lattices;

/** Dn: the integer vectors with an even sum. */
final class Checkerboard extends BlockwiseLattice {
  static final IntegerLattice D3 = new Checkerboard(3, 0.078745);
  static final IntegerLattice D4 = new Checkerboard(4, 0.076603);

  private Checkerboard(int dimension, double secondMoment) {
    super("checkerboard", pairs(dimension, 1), 2, secondMoment);
  }

  /** Rounds; if the sum is odd, the first of the worst coordinates is rounded the other way. */
  @Override
  void nearestBlock(int[] x, int unit, int[] y) {
    int parity = 0;
    int worst = 0;
    for (int i = 0; i < x.length; i++) {
      y[i] = round(x[i], unit);
      parity ^= y[i];
      if (Math.abs(x[i] - y[i] * unit) > Math.abs(x[worst] - y[worst] * unit)) {
        worst = i;
      }
    }
    y[worst] += (parity & 1) * sign(x[worst] - y[worst] * unit);
  }
}
