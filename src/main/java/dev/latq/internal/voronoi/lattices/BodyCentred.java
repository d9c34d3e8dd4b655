package dev.latq.internal.voronoi.lattices;

import java.util.List;

/** A3*: the integer triples that are all even or all odd. */
final class BodyCentred extends BlockwiseLattice {
  static final IntegerLattice A3STAR = new BodyCentred();

  private BodyCentred() {
    super("body_centred", List.of(new int[] {1, 1, 1}), 2, 0.078543);
  }

  /** A coordinate that is d from an even number is unit - d from an odd one. Even wins a tie. */
  @Override
  void nearestBlock(int[] x, int unit, int[] y) {
    int sum = 0;
    for (int i = 0; i < 3; i++) {
      y[i] = 2 * round(x[i], 2 * unit);
      sum += Math.abs(x[i] - y[i] * unit);
    }
    if (3 * unit < 2 * sum) {
      for (int i = 0; i < 3; i++) {
        y[i] += sign(x[i] - y[i] * unit);
      }
    }
  }
}
