package dev.latq.internal.voronoi.lattices;

import java.util.List;

/** A lattice whose search in Java takes one block at a time. */
abstract class BlockwiseLattice extends IntegerLattice {
  BlockwiseLattice(String kernel, List<int[]> generators, int period, double secondMoment) {
    super(kernel, generators, period, secondMoment);
  }

  abstract void nearestBlock(int[] x, int unit, int[] y);

  @Override
  public final void nearest(int[][] x, int unit, int[][] y, int[] wanted) {
    int[] block = new int[x.length];
    int[] point = new int[x.length];
    for (int lane = 0; lane < wanted.length; lane++) {
      if (wanted[lane] != 0) {
        for (int i = 0; i < block.length; i++) {
          block[i] = x[i][lane];
        }
        nearestBlock(block, unit, point);
        for (int i = 0; i < block.length; i++) {
          y[i][lane] = point[i];
        }
      }
    }
  }
}
