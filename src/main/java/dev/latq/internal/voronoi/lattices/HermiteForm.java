package dev.latq.internal.voronoi.lattices;

import java.util.List;

/** The one triangular basis of a lattice whose entries are less than the diagonal below them. */
final class HermiteForm {
  private HermiteForm() {}

  /** The basis of the lattice that the generators span together with period * Z^d. */
  static int[][] of(List<int[]> generators, int period) {
    int dimension = generators.get(0).length;
    int[][] basis = new int[dimension][dimension];
    for (int i = 0; i < dimension; i++) {
      basis[i][i] = period;
    }
    for (int[] generator : generators) {
      int[] rest = generator.clone();
      for (int i = 0; i < dimension; i++) {
        // Euclid's algorithm on coordinate i, carried out on whole vectors.
        for (reduce(rest, basis[i], i); rest[i] != 0; reduce(rest, basis[i], i)) {
          int[] swapped = basis[i];
          basis[i] = rest;
          rest = swapped;
        }
      }
      for (int i = 0; i < dimension; i++) {
        for (int j = i + 1; j < dimension; j++) {
          reduce(basis[i], basis[j], j);
        }
      }
    }
    return basis;
  }

  private static void reduce(int[] vector, int[] by, int at) {
    int times = Math.floorDiv(vector[at], by[at]);
    for (int j = at; j < vector.length; j++) {
      vector[j] = Math.subtractExact(vector[j], Math.multiplyExact(times, by[j]));
    }
  }
}
