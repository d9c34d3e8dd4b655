package dev.latq.internal.voronoi;

import dev.latq.internal.code.Lanes;
import dev.latq.internal.voronoi.lattices.IntegerLattice;
import java.util.Arrays;

/**
 * The encoder: each lane codes one group of blocks, and no lane depends on another.
 *
 * <p>It tries the multipliers from the largest down, and keeps the one with the least error. An
 * overloaded block shrinks toward the origin until it is a codeword, or until its error or too many
 * attempts rule the multiplier out. Under the largest multiplier nothing is ruled out, so that
 * every input gets a code that decodes to the point that was meant.
 */
final class QuantizeLanes {
  /** Per lane, after the constructor: the index of its multiplier. */
  final int[] indices;

  /** By block, coordinate and lane: the points that were chosen. */
  final int[][][] points;

  private final Search search;
  private final VoronoiCode code;
  private final IntegerLattice lattice;

  /** One block of some groups on its way through one multiplier. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Trial(int[][] x, int[][] y, int[] alive, int[] error, int[] least) {}

  QuantizeLanes(Search search, int[][][] input) {
    this.search = search;
    code = search.code();
    lattice = code.geometry();
    int lanes = input[0][0].length;
    points = new int[input.length][lattice.dimension()][lanes];
    indices = new int[lanes];
    int[] least = filled(lanes, Search.MAX_ERROR + 1);
    int[][][] candidate = new int[input.length][lattice.dimension()][lanes];
    int[][] scaled = new int[lattice.dimension()][lanes];
    for (int index = code.multipliers().size() - 1; index >= 0; index--) {
      int[] alive = filled(lanes, -1);
      int[] error = new int[lanes];
      for (int block = 0; block < input.length; block++) {
        fit(new Trial(input[block], candidate[block], alive, error, least), index, 0, scaled);
      }
      for (int block = 0; block < input.length; block++) {
        for (int i = 0; i < lattice.dimension(); i++) {
          Lanes.select(points[block][i], alive, candidate[block][i]);
        }
      }
      Lanes.select(indices, alive, filled(lanes, index));
      if (!search.firstFit()) {
        Lanes.select(least, alive, error);
      }
    }
  }

  /** Finds a codeword for x in the lanes that are alive and adds its error, or rules them out. */
  private void fit(Trial trial, int index, int attempt, int[][] scaled) {
    int m = code.multiplier(index);
    int bits = search.fractionBits();
    int rest = Math.max(0, Search.FULL_SHRINK - search.shrinkStep() * attempt * (attempt + 3) / 4);
    int reciprocal = search.reciprocal(index) * rest / Search.FULL_SHRINK;
    int bound = search.bound(index);
    boolean shifted = code.shifted();
    for (int i = 0; i < scaled.length; i++) {
      toLatticeUnits(trial.x[i], reciprocal, bound, shifted ? centre(i, bits) : 0, scaled[i]);
    }
    lattice.nearest(scaled, 1 << bits, trial.y, trial.alive);
    int[] error = trial.error.clone();
    int[] peak = new int[error.length];
    int up = search.inputBits() - 1;
    int down = search.distanceShift();
    for (int i = 0; i < scaled.length; i++) {
      int offset = VoronoiCode.offset(m, code.centre().get(i));
      addError(trial.x[i], trial.y[i], m << up, offset << up, down, error);
      Lanes.affine(scaled[i], trial.y[i], 1 << bits, -centre(i, bits));
      Lanes.largestSize(peak, scaled[i]);
    }
    saturate(error);
    keepBelowLeast(error, trial.least, trial.alive);
    int[] fits = trial.alive.clone();
    if (rest > 0) {
      keepWithin(peak, search.peak(index), fits);
      lattice.keepInside(scaled, code.q() << bits, fits);
    }
    Lanes.select(trial.error, fits, error);
    if (attempt == search.attempts() - 1 && index < code.multipliers().size() - 1) {
      System.arraycopy(fits, 0, trial.alive, 0, fits.length);
    } else {
      retry(trial, unfit(trial.alive, fits), index, attempt + 1);
    }
  }

  /** Where a kernel masks the lanes that are done, this gathers the few that are not. */
  private void retry(Trial trial, int[] lanes, int index, int attempt) {
    if (lanes.length == 0) {
      return;
    }
    int[][] x = new int[trial.x.length][];
    Arrays.setAll(x, i -> gather(trial.x[i], lanes));
    int[][] y = new int[x.length][lanes.length];
    Trial again =
        new Trial(
            x, y, filled(lanes.length, -1), gather(trial.error, lanes), gather(trial.least, lanes));
    fit(again, index, attempt, new int[x.length][lanes.length]);
    for (int i = 0; i < x.length; i++) {
      scatter(y[i], lanes, trial.y[i]);
    }
    scatter(again.alive, lanes, trial.alive);
    scatter(again.error, lanes, trial.error);
  }

  private int centre(int i, int bits) {
    return code.centre().get(i) >> (VoronoiCode.CENTRE_BITS - bits);
  }

  private static void toLatticeUnits(int[] x, int reciprocal, int bound, int centre, int[] out) {
    for (int k = 0; k < x.length; k++) {
      out[k] = Lanes.max(-bound, Lanes.min(bound, (x[k] * reciprocal + (1 << 14)) >> 15)) + centre;
    }
  }

  /** On halved values, so that a difference fits in 16 bits. */
  private static void addError(int[] x, int[] y, int m, int offset, int down, int[] sum) {
    for (int k = 0; k < x.length; k++) {
      int distance =
          Lanes.min(Search.MAX_DISTANCE, Math.abs((x[k] >> 1) - y[k] * m + offset) >> down);
      sum[k] += distance * distance;
    }
  }

  private static void saturate(int[] error) {
    for (int k = 0; k < error.length; k++) {
      error[k] = Lanes.min(error[k], Search.MAX_ERROR);
    }
  }

  private static void keepBelowLeast(int[] error, int[] least, int[] mask) {
    for (int k = 0; k < mask.length; k++) {
      mask[k] &= (error[k] - least[k]) >> 31;
    }
  }

  private static void keepWithin(int[] size, int bound, int[] mask) {
    for (int k = 0; k < mask.length; k++) {
      mask[k] &= (size[k] - bound - 1) >> 31;
    }
  }

  private static int[] unfit(int[] alive, int[] fits) {
    int[] lanes = new int[alive.length];
    int count = 0;
    for (int k = 0; k < alive.length; k++) {
      lanes[count] = k;
      count -= alive[k] & ~fits[k];
    }
    return Arrays.copyOf(lanes, count);
  }

  private static int[] gather(int[] all, int[] lanes) {
    int[] some = new int[lanes.length];
    for (int k = 0; k < lanes.length; k++) {
      some[k] = all[lanes[k]];
    }
    return some;
  }

  private static void scatter(int[] some, int[] lanes, int[] all) {
    for (int k = 0; k < lanes.length; k++) {
      all[lanes[k]] = some[k];
    }
  }

  private static int[] filled(int lanes, int value) {
    int[] filled = new int[lanes];
    Arrays.fill(filled, value);
    return filled;
  }
}
