package dev.latq.internal.voronoi;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.latq.Lattice;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class LatticeTest {
  /** Small units make ties common; the odd one takes the path that divides. */
  private static final int[] UNITS = {1, 2, 4, 256, 1535};

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "TRELLIS")
  void nearestPointIsAsNearAsAnExhaustiveSearchFinds(Lattice name) {
    IntegerLattice lattice = IntegerLattice.of(name);
    ExactSearch exact = new ExactSearch(lattice);
    Random random = new Random(1);
    int dimension = lattice.dimension();
    for (int trial = 0; trial < (name == Lattice.LEECH ? 300 : 5000); trial++) {
      int unit = UNITS[trial % UNITS.length];
      int[] x = random.ints(dimension, -20 * unit, 20 * unit).toArray();
      int[] y = lattice.nearest(x, unit);
      int[][] again = oneLane(y);
      lattice.toCoefficients(again);
      lattice.toPoint(again);
      assertThat(again).as("a lattice point").isDeepEqualTo(oneLane(y));
      assertThat(distance(x, unit, y))
          .as(Arrays.toString(x))
          .isEqualTo(exact.leastDistance(x, unit));
    }
  }

  /** The kissing numbers and volumes of Conway and Sloane show that each basis is the right one. */
  @ParameterizedTest
  @CsvSource({
    "Z,1,2,1",
    "D3,2,12,2",
    "A3STAR,3,8,4",
    "D4,2,24,2",
    "E8,8,240,256",
    "LEECH,32,196560,68719476736"
  })
  void basisSpansTheNamedLattice(Lattice name, int norm, int kissing, double volume) {
    IntegerLattice lattice = IntegerLattice.of(name);
    assertThat(lattice.volume()).isEqualTo(volume);
    assertThat(new ExactSearch(lattice).countWithin(norm - 1)).isEqualTo(1);
    assertThat(new ExactSearch(lattice).countWithin(norm)).isEqualTo(1 + kissing);
  }

  @ParameterizedTest
  @CsvSource({"Z,0.0833", "D3,0.0787", "A3STAR,0.0785", "D4,0.0766", "E8,0.0717", "LEECH,0.0658"})
  void secondMomentIsTheKnownOne(Lattice name, double known) {
    IntegerLattice lattice = IntegerLattice.of(name);
    Random random = new Random(2);
    int unit = 1024;
    int dimension = lattice.dimension();
    int trials = 400_000 / (dimension * dimension) + 2000;
    double sum = 0;
    for (int trial = 0; trial < trials; trial++) {
      int[] x = random.ints(dimension, 0, lattice.period() * unit).toArray();
      sum += (double) distance(x, unit, lattice.nearest(x, unit));
    }
    double variance = sum / trials / dimension / unit / unit;
    assertThat(variance / Math.pow(lattice.volume(), 2.0 / dimension))
        .isCloseTo(known, withinPercentage(0.8));
    assertThat(lattice.variance()).isCloseTo(variance, withinPercentage(0.8));
  }

  @ParameterizedTest
  @EnumSource(names = {"Z", "D3", "A3STAR", "D4", "E8"})
  void insideMeansThatOnlyTheOriginIsThatNear(Lattice name) {
    IntegerLattice lattice = IntegerLattice.of(name);
    ExactSearch exact = new ExactSearch(lattice);
    Random random = new Random(3);
    int inside = 0;
    for (int trial = 0; trial < 4000; trial++) {
      // A coarse grid, so that many points lie exactly on a face.
      int[] x = random.ints(lattice.dimension(), -3, 4).map(i -> 256 * i).toArray();
      boolean alone = exact.countAsNearAsOrigin(x, 768) == 1;
      int[] mask = {-1};
      lattice.keepInside(oneLane(x), 768, mask);
      assertThat(mask[0] != 0).as(Arrays.toString(x)).isEqualTo(alone);
      inside += alone ? 1 : 0;
    }
    assertThat(inside).isBetween(100, 3900);
  }

  private static int[][] oneLane(int[] block) {
    return Arrays.stream(block).mapToObj(each -> new int[] {each}).toArray(int[][]::new);
  }

  private static long distance(int[] x, int unit, int[] y) {
    long sum = 0;
    for (int i = 0; i < x.length; i++) {
      long difference = x[i] - (long) unit * y[i];
      sum += difference * difference;
    }
    return sum;
  }
}
