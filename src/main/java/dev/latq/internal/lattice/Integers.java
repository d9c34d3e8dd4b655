package dev.latq.internal.lattice;

import java.util.List;

/** Z: the integers. */
final class Integers extends IntegerLattice {
  static final IntegerLattice Z = new Integers();

  private Integers() {
    super("integers", List.of(new int[] {1}), 1, 1.0 / 12);
  }

  @Override
  public void nearest(int[] x, int unit, int[] y) {
    y[0] = round(x[0], unit);
  }
}
