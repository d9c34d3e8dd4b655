package dev.latq.internal.voronoi.lattices;

import java.util.List;

/** Z: the integers. */
final class Integers extends BlockwiseLattice {
  static final IntegerLattice Z = new Integers();

  private Integers() {
    super("integers", List.of(new int[] {1}), 1, 1.0 / 12);
  }

  @Override
  void nearestBlock(int[] x, int unit, int[] y) {
    y[0] = round(x[0], unit);
  }
}
