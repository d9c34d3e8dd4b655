package dev.latq.internal.voronoi;

import dev.latq.internal.voronoi.lattices.IntegerLattice;

/** Enumerates all lattice points in a ball, from the triangular basis alone. */
final class ExactSearch {
  private final IntegerLattice lattice;
  private long radius;
  private boolean shrinking;
  private int count;

  ExactSearch(IntegerLattice lattice) {
    this.lattice = lattice;
  }

  long leastDistance(int[] x, int unit) {
    // The ball grows until it holds a point, and then closes in on the nearest.
    for (long tried = (long) unit * unit; ; tried += tried / 2 + 1) {
      if (enumerate(x, unit, tried, true) > 0) {
        return radius;
      }
    }
  }

  int countWithin(int norm) {
    return enumerate(new int[lattice.dimension()], 1, norm, false);
  }

  int countAsNearAsOrigin(int[] x, int unit) {
    long norm = 0;
    for (int coordinate : x) {
      norm += (long) coordinate * coordinate;
    }
    return enumerate(x, unit, norm, false);
  }

  private int enumerate(int[] x, int unit, long radius, boolean shrinking) {
    this.radius = radius;
    this.shrinking = shrinking;
    count = 0;
    descend(x.clone(), unit, 0, 0);
    return count;
  }

  private void descend(int[] rest, int unit, int i, long distance) {
    if (i == rest.length) {
      count++;
      radius = shrinking ? distance : radius;
      return;
    }
    int step = unit * lattice.basis(i, i);
    int below = Math.floorDiv(rest[i], step);
    for (int direction = -1; direction <= 1; direction += 2) {
      for (int times = direction < 0 ? below : below + 1; ; times += direction) {
        long left = rest[i] - (long) times * step;
        if (distance + left * left > radius) {
          break;
        }
        move(rest, i, -times * unit);
        descend(rest, unit, i + 1, distance + left * left);
        move(rest, i, times * unit);
      }
    }
  }

  private void move(int[] rest, int vector, int times) {
    for (int j = vector; j < rest.length; j++) {
      rest[j] += times * lattice.basis(vector, j);
    }
  }
}
